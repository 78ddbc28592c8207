import { SetpointError } from "../../error.ts";
import {
  ChurnMap,
  idOf,
  isObject,
  KEYED,
  type Keyed,
  type Member,
  untracked,
} from "../../graph/mod.ts";
import { constraintFault, type ConstraintSpec, type Values } from "../../module/mod.ts";
import type { Scope } from "../scope.ts";
import { Constraint, lineFor } from "../requesters/constraint.ts";
import { mismatch } from "../../schema/mod.ts";
import { ItemConstraint } from "./item_constraint.ts";
import { ItemLine } from "./item_line.ts";

/** The first argument of `each`. */
export type Items = (facts: Values, derive: Values) => unknown;

const EMPTY: ConstraintSpec = { when: () => false, require: null };

/**
 * An `each` in one store: a constraint that wants nothing, and keeps one for each item. Following
 * the list only makes items stale, so that can be done ahead of a review.
 */
export class EachConstraint extends Constraint {
  /** How many items have a `when` that holds. */
  activeItems = 0;
  readonly #list: Items;
  readonly #build: (item: unknown) => ConstraintSpec;
  readonly #items = new ChurnMap<unknown, ItemConstraint>();
  /** Items with the same `priority` and `after` wait in one line. */
  readonly #lines = new Map<string, ItemLine>();
  /** The collection whose keys are followed, and the keys that have come or gone since the last look. */
  #table: Keyed | undefined;
  #moved: Member[] = [];
  #looks = 0;

  constructor(
    scope: Scope,
    id: string,
    list: Items,
    build: (item: unknown) => ConstraintSpec,
  ) {
    super(scope, id, EMPTY);
    this.#list = list;
    this.#build = build;
  }

  override get active(): boolean {
    return this.activeItems > 0;
  }

  override get after(): readonly string[] {
    return [...this.#lines.values()].flatMap((line) => line.after);
  }

  override members(): Constraint[] {
    return [this, ...this.#items.values()];
  }

  override clear(): void {
    this.#follow(undefined);
    super.clear();
  }

  /** Forgets an item that has left and has no work under way. */
  retire(item: ItemConstraint): void {
    this.#items.delete(item.key);
  }

  protected override when(): unknown {
    let table: Keyed | undefined;
    const mark = ++this.#looks;
    try {
      const list = this.enabled
        ? this.#list(this.scope.instance.view, this.scope.instance.derive)
        : [];
      table = (list as { [KEYED]?: Keyed } | undefined)?.[KEYED];
      if (table && table === this.#table) return this.#takeMoves();
      if (!isObject(list) || !(Symbol.iterator in list)) {
        throw invalid(`each() needs items: ${mismatch("an iterable or a collection", list)}`);
      }
      if (table) {
        for (const member of table.members()) this.#admitMember(member).mark = mark;
      } else {
        let place = 0;
        for (const value of list as never as unknown[]) {
          this.#admit(idOf(value), value, place++, mark);
        }
      }
    } catch (error) {
      // Like any constraint that throws, the `each` now wants nothing.
      this.#follow(undefined);
      for (const item of this.#items.values()) item.setListed(false);
      throw error;
    }
    this.#follow(table);
    for (const item of this.#items.values()) {
      if (item.mark !== mark) item.setListed(false);
    }
  }

  #follow(table: Keyed | undefined): void {
    this.#table?.keyTaps.delete(this.#tap);
    this.#table = table;
    this.#moved = [];
    table?.keyTaps.add(this.#tap);
  }

  readonly #tap = (member: Member): void => {
    // A stopped store keeps no list of changes, and looks at all the keys when it starts.
    if (this.isActive) this.#moved.push(member);
    else this.#follow(undefined);
    if (this.#moved.length <= 1) this.invalidate();
  };

  #takeMoves(): void {
    // A key that left and came back may have two members. The later member says whether it is there.
    const moved = this.#moved.length > 1
      ? new Map(this.#moved.map((member) => [member.id, member])).values()
      : this.#moved;
    this.#moved = [];
    for (const member of moved) {
      if (member.isPresent) this.#admitMember(member);
      else this.#items.get(member.id)?.setListed(false);
    }
  }

  #admitMember(member: Member): ItemConstraint {
    const item = this.#admit(member.id, member.item, member.place!, 0);
    item.member = member;
    return item;
  }

  #admit(key: unknown, value: unknown, place: number, mark: number): ItemConstraint {
    let item = this.#items.get(key);
    if (!item) {
      item = untracked(() => this.#create(key, value));
      this.#items.add(key, item);
      item.invalidate();
    } else if (mark && item.mark === mark) {
      return item;
    }
    item.member = undefined;
    item.place = place;
    item.mark = mark;
    item.setListed(true);
    return item;
  }

  /** An item that cannot be built fails as one whose `when` throws. */
  #create(key: unknown, value: unknown): ItemConstraint {
    try {
      const spec = this.#build(value);
      // The items are mostly alike, so only the first of them is searched for unknown keys.
      const isSound = this.#lines.size > 0 && typeof spec?.when === "function" &&
        spec.require !== undefined && spec.every === undefined;
      const fault = !isSound && constraintFault(spec as never, `Constraint "${this.id}"`);
      if (fault) throw invalid(`What each() builds ${fault}`);
      return new ItemConstraint(this, key, value, spec, this.#lineFor(spec));
    } catch (error) {
      const when = () => {
        throw error;
      };
      return new ItemConstraint(this, key, value, { when, require: null }, this.line);
    }
  }

  #lineFor(spec: ConstraintSpec): ItemLine {
    const name = spec.priority || spec.after ? `${spec.priority} ${spec.after}` : "";
    let line = this.#lines.get(name);
    if (line) return line;
    const { priority, after } = lineFor(this.scope, spec);
    line = new ItemLine(priority, this.line.order, after);
    const { constraints } = this.reconciler;
    const unknown = line.after.find((id) => !constraints.has(id));
    if (unknown) throw invalid(`It comes after "${unknown}", which does not exist`);
    const before = new Set(line.after);
    for (const id of before) {
      for (const next of constraints.get(id)?.after ?? []) before.add(next);
    }
    if (before.has(this.id)) {
      throw invalid(`"after" forms a cycle through ${[...before].join(", ")}`);
    }
    // A priority for each item would leave a line behind for each.
    if (this.#lines.size > 2 * this.#items.size + 100) this.#lines.clear();
    this.#lines.set(name, line);
    return line;
  }
}

function invalid(problem: string): SetpointError {
  return new SetpointError("INVALID_MODULE", `${problem}.`);
}
