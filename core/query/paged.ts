import type { Check } from "../graph/mod.ts";
import { checkerOf, mismatch } from "../schema/mod.ts";
import { Cache } from "./cache.ts";
import { invalidDefinition } from "./checking.ts";
import type { Options } from "./define.ts";
import type { Entry } from "./entry.ts";
import type { StoredResponse } from "./entry_data.ts";
import { cursorBeside, PagedEntry } from "./paged_entry.ts";
import { defineQuery } from "./query.ts";
import type {
  AnyFacts,
  AnyServices,
  Direction,
  PagedQuery,
  PagedQueryOptions,
  PagedState,
  QueryContext,
  QueryDef,
} from "./types.ts";

class PagedCache extends Cache {
  /** The state of every entry that has nothing to show and is not loading. */
  #emptyState: PagedState<unknown> | undefined;

  more(arg: unknown, direction?: Direction): Promise<void> {
    // As an event handler, `more` is given whatever the event is.
    return (this.row(arg) as PagedEntry).more(direction === "previous" ? direction : "next");
  }

  override stateOf(
    entry?: Entry,
    response?: StoredResponse,
    data?: unknown,
    error?: Error | null,
    isBusy?: boolean,
  ): PagedState<unknown> {
    const common = super.stateOf(entry, response, data, error, isBusy);
    const has = (direction: Direction) =>
      cursorBeside(this.options, response?.data, direction, entry?.item) !== undefined;
    const state = {
      ...common,
      hasMore: has("next"),
      hasPrevious: has("previous"),
      isFetchingMore: common.isFetching && (entry as PagedEntry).isAskedForMore,
    } as PagedState<unknown>;
    if (common !== super.stateOf()) return state;
    this.#emptyState ??= state;
    return this.#emptyState;
  }

  protected override createRow(id: string, arg: unknown): Entry {
    return new PagedEntry(this, id, arg);
  }
}

/**
 * Defines a query whose data is a list of pages, which `more(arg)` adds to. The first cursor is
 * `undefined`. Loading again goes through the pages in order, and replaces them all at once.
 */
export function pagedQuery<
  Arg = void,
  Cursor = unknown,
  Page = unknown,
  Services = AnyServices,
  Facts = AnyFacts,
>(
  load: (
    arg: Arg,
    cursor: Cursor | undefined,
    context: QueryContext<Services, Facts>,
  ) => Page | PromiseLike<Page>,
  options: PagedQueryOptions<Page, Cursor, Arg>,
): QueryDef<Arg, Page[], PagedQuery<Arg, Page>> {
  if (!options?.next) {
    const expected = "a function that gives the cursor after a page";
    throw invalidDefinition('pagedQuery(), "next"', expected, options?.next);
  }
  const checkPage = options.schema && checkerOf(options.schema);
  const checkPages: Check = (pages) =>
    Array.isArray(pages)
      ? pages.map((page) => checkPage?.(page)).find(Boolean)
      : mismatch("a list of pages", pages);
  return defineQuery("pagedQuery", load, options as Options, "paged", PagedCache, checkPages);
}
