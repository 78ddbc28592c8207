/** What a trie holds. */
export interface Leaf {
  readonly id: unknown;
  readonly hash: number;
}

/**
 * An immutable hash trie with 32 branches to a level. Each new version shares all but one path with
 * the previous one. Once the hash's bits are used up, a branch is a plain list.
 */
export type Trie<L extends Leaf> = L | undefined | Trie<L>[];

const BITS = 5;

/** The leaf with that id. */
export function find<L extends Leaf>(trie: Trie<L>, { id, hash }: Leaf): L | undefined {
  for (let shift = 0; Array.isArray(trie); shift += BITS) {
    trie = trie[slotIn(trie, id, hash, shift)];
  }
  return trie && isSameId(trie.id, id) ? trie : undefined;
}

/** Returns a trie with `leaf` stored under the id of `at` or, with no `leaf`, without that id. */
export function put<L extends Leaf>(trie: Trie<L>, at: Leaf, leaf?: L, shift = 0): Trie<L> {
  if (!Array.isArray(trie) && (!trie || isSameId(trie.id, at.id))) return leaf;
  const branch = asBranch(trie, shift).slice();
  const slot = slotIn(branch, at.id, at.hash, shift);
  branch[slot] = put(branch[slot], at, leaf, shift + BITS);
  if (branch[slot]) return branch;
  const rest = branch.filter(Boolean);
  if (rest.length <= 1 && !Array.isArray(rest[0])) return rest[0];
  return shift < 32 ? branch : rest;
}

/** Every leaf, in no order. */
export function leavesOf<L extends Leaf>(trie: Trie<L>, leaves: L[] = []): L[] {
  if (Array.isArray(trie)) trie.forEach((branch) => leavesOf(branch, leaves));
  else if (trie) leaves.push(trie);
  return leaves;
}

/** Yields the leaves that differ between two tries, paired by id. Shared branches are skipped. */
export function* differences<L extends Leaf>(
  from: Trie<L>,
  to: Trie<L>,
  shift = 0,
): Generator<[from?: L, to?: L]> {
  if (shift < 32 && (Array.isArray(from) || Array.isArray(to))) {
    const left = asBranch(from, shift);
    const right = asBranch(to, shift);
    for (let slot = 0; slot < 32; slot++) {
      if (left[slot] !== right[slot]) yield* differences(left[slot], right[slot], shift + BITS);
    }
    return;
  }
  const gone = new Map(leavesOf(from).map((leaf) => [leaf.id, leaf]));
  for (const leaf of leavesOf(to)) {
    if (gone.get(leaf.id) !== leaf) yield [gone.get(leaf.id), leaf];
    gone.delete(leaf.id);
  }
  for (const leaf of gone.values()) yield [leaf];
}

/** Returns a trie as a branch. A branch with one leaf is stored as just that leaf. */
function asBranch<L extends Leaf>(trie: Trie<L>, shift: number): Trie<L>[] {
  if (Array.isArray(trie)) return trie;
  const branch: Trie<L>[] = [];
  if (trie) branch[slotIn(branch, trie.id, trie.hash, shift)] = trie;
  return branch;
}

function slotIn<L extends Leaf>(
  branch: Trie<L>[],
  id: unknown,
  hash: number,
  shift: number,
): number {
  if (shift < 32) return hash >>> shift & 31;
  const slot = branch.findIndex((leaf) => isSameId((leaf as L).id, id));
  return slot < 0 ? branch.length : slot;
}

function isSameId(a: unknown, b: unknown): boolean {
  return a === b || Object.is(a, b);
}
