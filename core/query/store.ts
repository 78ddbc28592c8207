import {
  type Access,
  change,
  type Check,
  computed,
  idOf,
  type Node,
  peek,
  type RowRecorder,
  sameValue,
  type Site,
  source,
  store,
  UNSET,
  type Write,
  write,
} from "../graph/mod.ts";
import { type Row, Rows } from "../collection/mod.ts";
import { sealView } from "./view.ts";

type Entries = Map<unknown, unknown>;

/** What a store's rows belong to. */
export interface Keeper {
  /** What users hold of the fact. Its writes go through `access`, if there is one. */
  viewFor(access?: Access): object;
  /** Hears of each change of a row, so it may only take note. */
  changed(row: Row): void;
  /** Takes in one row of a snapshot or of storage, by `write`, or leaves it. */
  merge(row: Row, value: unknown, write: Write): void;
}

/**
 * The fact of a query or a mutation: rows that users reach only through their keeper. What is
 * restored is merged in, as a server's snapshot knows nothing of what the page has since done.
 */
export class Store extends Rows {
  override readonly isOutsideHistory = true;
  override readonly pulse: Node<number>;
  override readonly whole: Node;
  readonly keeper: Keeper;

  constructor(site: Site, fits: Check, keeper: Keeper) {
    super(site, fits);
    this.keeper = keeper;
    this.pulse = source(site.key, 0, this);
    this.whole = computed(site.key, () => (peek(this.pulse), new Map(this.stored)), this);
    change(this.node, this.bind());
  }

  members(): Row[] {
    return this.rows().filter((row) => row.isPresent);
  }

  placeFor(): number {
    return 1;
  }

  writeEntry(key: unknown, value: unknown, access?: Access): boolean {
    const row = this.row(key);
    const { isPresent } = row;
    row.pin();
    try {
      if (access) access.tryWrite(row, value);
      else write(row, value);
    } finally {
      row.unpin();
    }
    return isPresent;
  }

  merge(copy: unknown): void {
    this.split(copy, store);
  }

  split(entries: unknown, write: Write): void {
    for (const [key, value] of entries === UNSET ? [] : entries as Entries) {
      const row = this.row(key);
      this.keeper.merge(row, value, write);
      row.release();
    }
  }

  override bind(access?: Access): object {
    return sealView(this.keeper.viewFor(access), this);
  }

  /** What the page has from storage or its own loads was not on the server's page. */
  override sentWith(entries: unknown): unknown {
    const sent = new Map([...this.sent as Entries].map((pair) => [idOf(pair[0]), pair]));
    const news = [...entries as Entries].filter(([key, row]) =>
      !sameValue(sent.get(idOf(key))?.[1], row)
    );
    const kept = [...sent.values()].filter(([key]) => this.find(key));
    return news.length > 0 ? new Map([...kept, ...news]) : this.sent;
  }

  /** It has no past: an effect's `prev` has it as it is now. */
  override rowRecorder(): RowRecorder {
    const record = { key: this.key, value: this.node.value };
    return { record, note() {}, update: () => false, restore: () => true };
  }

  override changed(row: Row, before: unknown, place: number): void {
    super.changed(row, before, place);
    change(this.pulse, this.pulse.value + 1);
    this.keeper.changed(row);
  }
}
