/** A rule of the manual that a program has broken. */
export class BrokenRule extends Error {
  override name = "BrokenRule";

  constructor(readonly rule: string, detail: string) {
    super(detail ? `${rule}: ${detail}` : rule);
  }
}

/**
 * Throws unless the rule holds. `rule` is the same text for every failure of one kind, so that
 * shrinking keeps to that kind. What differs between them goes in `detail`.
 */
export function check(holds: unknown, rule: string, detail?: () => string): asserts holds {
  if (!holds) throw new BrokenRule(rule, detail?.() ?? "");
}

/** What failures of one kind have in common. */
export function kindOf(error: unknown): string {
  if (error instanceof BrokenRule) return error.rule;
  return String(error).split("\n")[0].replace(/\d+/g, "#");
}
