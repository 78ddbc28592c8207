export const wants = (name: string) => Deno.args.length === 0 || Deno.args.includes(name);
export const quantile = (values: number[], q: number) =>
  values.toSorted((a, b) => a - b)[Math.floor(q * (values.length - 1))];

export function show(what: string, figure: string, isMet = true): void {
  console.log(`${what.padEnd(58)} ${figure}${isMet ? "" : "  MISSED"}`);
  if (!isMet) Deno.exitCode = 1;
}
