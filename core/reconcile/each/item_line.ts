import type { Work } from "../requirements/work.ts";
import { Line } from "../starting/line.ts";
import type { ItemConstraint } from "./item_constraint.ts";

/** The line of an `each`. The requirements that arrive between two passes stand in their items' order. */
export class ItemLine extends Line {
  #arrivals: { work: Work; item: ItemConstraint }[] = [];

  override add(work: Work, item: ItemConstraint): void {
    this.#arrivals.push({ work, item });
  }

  override open(): number {
    const arrivals = this.#arrivals.sort((a, b) => a.item.place - b.item.place);
    this.#arrivals = [];
    for (const { work, item } of arrivals) super.add(work, item);
    return super.open();
  }
}
