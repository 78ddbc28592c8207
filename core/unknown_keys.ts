/**
 * Warns of each key of `given` that is not among `known`, which is a list with spaces between. A
 * misspelt option would otherwise do nothing in silence, wherever the compiler does not see it.
 */
export function warnOfUnknownKeys(owner: string, given: unknown, known: string): void {
  if (typeof given !== "object") return;
  const padded = ` ${known} `;
  for (const key in given) {
    if (padded.includes(` ${key} `)) continue;
    const [nearest] = known.split(" ").sort((a, b) => likeness(b, key) - likeness(a, key));
    console.warn(`${owner} has no option "${key}". The nearest is "${nearest}".`);
  }
}

/** `warnOfUnknownKeys`, in a program that imports `withChecks` or `createSystem`. */
export let warnWithChecks: typeof warnOfUnknownKeys | undefined;

/** Sets `warnWithChecks`. */
export function startWarning(): void {
  warnWithChecks = warnOfUnknownKeys;
}

/** How many letters and pairs of letters two words share, for their length. */
function likeness(a: string, b: string): number {
  const [word, other] = [a, b].map((each) => ` ${each} `.toLowerCase());
  let shared = 0;
  for (let i = 0; i < word.length - 1; i++) {
    shared += +other.includes(word[i]) + +other.includes(word.slice(i, i + 2));
  }
  return shared / (word + other).length;
}
