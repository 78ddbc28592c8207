import type { Change } from "./backend.ts";
import type { Options } from "./define.ts";
import { Entry } from "./entry.ts";
import { type Load, storeData } from "./entry_data.ts";
import { applyLayers, type Layer, rebase } from "./layers.ts";
import { fitsOver, isInDoubt, isSame } from "./overlap.ts";
import { errorOf, Reply } from "./reply.ts";
import { stamp } from "./stamp.ts";
import type { Direction } from "./types.ts";

/** The cursor after the last of some pages, or before the first. It is `undefined` at the end. */
export function cursorBeside(
  options: Options,
  pages: unknown,
  direction: Direction,
  arg: unknown,
): unknown {
  if (!Array.isArray(pages) || pages.length === 0) return undefined;
  return options[direction]?.(outerPage(pages, direction), arg) ?? undefined;
}

function outerPage(pages: unknown, direction: Direction): unknown {
  return (pages as unknown[]).at(direction === "next" ? -1 : 0);
}

function withPage(pages: unknown, page: unknown, direction: Direction): unknown[] {
  return direction === "next" ? [...pages as unknown[], page] : [page, ...pages as unknown[]];
}

function withoutOuterPage(pages: unknown, direction: Direction): unknown[] {
  return direction === "next" ? (pages as unknown[]).slice(0, -1) : (pages as unknown[]).slice(1);
}

/** An entry whose data is a list of pages. Each page is a task of its own, with its own attempts. */
export class PagedEntry extends Entry {
  /** The pending `more()` of each direction, in the order asked. A second one joins the first. */
  readonly #asked = new Map<Direction, Reply>();
  /** The entry's error, if it came from a further page and not from a refresh. */
  #pageError: Error | undefined;
  /** The `more()` that the load in flight serves. */
  #serving: Direction | undefined;

  get isAskedForMore(): boolean {
    return this.#asked.size > 0;
  }

  protected override get isAwaited(): boolean {
    return super.isAwaited || this.isAskedForMore;
  }

  /** Resolves once there is a page more, or there has turned out to be none, or loading it has failed. */
  more(direction: Direction): Promise<void> {
    if (!this.parent.isOpen) return Promise.resolve();
    if (!this.response) return this.wait().ended;
    if (this.#cursor(this.response.data, direction) === undefined) return Promise.resolve();
    if (!this.#asked.has(direction)) this.#asked.set(direction, new Reply());
    this.schedule();
    return this.#asked.get(direction)!.ended;
  }

  override close(reason?: Error): void {
    super.close(reason);
    for (const direction of this.#asked.keys()) this.#endMore(direction);
  }

  protected override start(): void {
    super.start();
    for (const direction of this.#asked.keys()) {
      if (this.load) return;
      const cursor = this.#cursor(this.response?.data, direction);
      // A load that came first may have found that there is no more.
      if (cursor === undefined) this.#endMore(direction);
      else this.#startPage(direction, cursor);
    }
  }

  /** Loads as many pages as there are, from fresh cursors, and the next one if that is asked for. */
  protected override fetch(load: Load): void {
    const { client, options: { maxPages = Infinity } } = this.parent;
    const first = this.response?.cursor;
    const held = (this.response?.data as unknown[] | undefined)?.length ?? 0;
    this.#serving = this.#asked.has("next") && held < maxPages ? "next" : undefined;
    const count = this.#serving ? held + 1 : held;
    const pages: unknown[] = [];

    const loadPage = (cursor: unknown) =>
      this.#requestPage(load, cursor, (page) => {
        pages.push(page);
        const next = this.#cursor(pages, "next");
        if (pages.length < count && next !== undefined) {
          const step = () => {
            if (this.load === load) loadPage(next);
          };
          client.schedule({ parent: this.parent, step });
        } else if (this.end(load, { data: pages, ...first !== undefined && { cursor: first } })) {
          this.#endMore(this.#serving);
        }
      });
    loadPage(first);
  }

  protected override fail(load: Load, error: unknown): void {
    if (!load.isAddition) {
      super.fail(load, error);
    } else {
      this.load = undefined;
      this.touch();
      // The error of a refresh says more, since all the pages are old.
      if (this.parent.isOnline && (!this.error || this.error === this.#pageError)) {
        this.#pageError = errorOf(error);
        this.error = this.#pageError;
      }
    }
    if (this.parent.isOnline) this.#endMore(this.#serving);
  }

  #startPage(direction: Direction, cursor: unknown): void {
    const load: Load = { startedAt: stamp(), missed: [], isAddition: true };
    this.load = load;
    this.#serving = direction;
    this.#requestPage(load, cursor, (page) => {
      this.#addPage(load, direction, cursor, page);
      this.load = undefined;
      if (this.error === this.#pageError) this.error = null;
      this.#endMore(direction);
    });
  }

  /** If `next` or `previous` throws for the page that has come, the load fails. */
  #requestPage(load: Load, cursor: unknown, onPage: (page: unknown) => void): void {
    this.request({ arg: this.item, cursor }, (page) => {
      try {
        this.#cursor([page], "next");
        this.#cursor([page], "previous");
      } catch (error) {
        this.fail(load, error);
        return this.parent.report(error);
      }
      onPage(page);
    });
  }

  /** Adds a page to the pages as they are now, so that no change to those is lost or waited for. */
  #addPage(load: Load, direction: Direction, cursor: unknown, page: unknown): void {
    const { item, response } = this;
    let pages = withPage(this.base, page, direction);
    let isDoubtful = false;
    for (const layer of [...load.missed, ...this.layers]) {
      const isMissed = load.missed.includes(layer);
      if (isMissed && layer.isRepeatable) pages = applyLayers([layer], pages, item) as unknown[];
      if (!isInDoubt(layer) || layer.acceptedAt! < load.startedAt) continue;
      const patched = outerPage(applyLayers([layer], pages, item), direction);
      if (isSame(patched, outerPage(pages, direction))) continue;
      // The patch reaches into the new page, which may or may not have its change.
      if (!fitsOver(layer.change!, pages, item)) isDoubtful = true;
      else if (isMissed) pages = withPage(withoutOuterPage(pages, direction), patched, direction);
    }
    this.#keepOffNewPage(load, direction);

    let first = direction === "next" ? response!.cursor : cursor;
    while (pages.length > this.parent.options.maxPages!) {
      if (direction === "next") first = this.#cursor(pages.slice(0, 1), "next");
      pages = withoutOuterPage(pages, direction === "next" ? "previous" : "next");
    }
    rebase(this, pages);
    storeData(this, { ...response!, ...first !== undefined && { cursor: first } });
    if (isDoubtful) this.invalidateAfterCalls();
  }

  /** The new page has the changes that were accepted before it was asked for, so their layers skip it. */
  #keepOffNewPage({ startedAt }: Load, direction: Direction): void {
    const limited = new Map<Layer, Layer>();
    for (const layer of this.accepted.filter(({ acceptedAt }) => acceptedAt! < startedAt)) {
      const change: Change = (pages, arg) => {
        const older = layer.change!(withoutOuterPage(pages, direction), arg);
        return withPage(older, outerPage(pages, direction), direction);
      };
      limited.set(layer, { ...layer, change });
    }
    this.layers = this.layers.map((layer) => limited.get(layer) ?? layer);
    this.accepted = this.accepted.map((layer) => limited.get(layer) ?? layer);
  }

  #endMore(direction: Direction | undefined): void {
    this.#asked.get(direction!)?.resolve();
    this.#asked.delete(direction!);
    this.touch();
  }

  #cursor(pages: unknown, direction: Direction): unknown {
    return cursorBeside(this.parent.options, pages, direction, this.item);
  }
}
