import { sourcesOf, type WriteOwner } from "../graph/mod.ts";

/** What the source behind a `hasPassed` call stands for. */
export class Moment {
  readonly at: number;

  constructor(at: number) {
    this.at = at;
  }
}

/** Whether someone has asked about a time that is after `from`, and not after `to`. */
export function followsMoment({ node }: WriteOwner, from: number, to = Infinity): boolean {
  return !!node &&
    sourcesOf(node).some(({ owner }) =>
      owner instanceof Moment && owner.at > from && owner.at <= to
    );
}
