import type { Access, Check } from "../graph/mod.ts";
import { checkerOf, mismatch } from "../schema/mod.ts";
import type { TaskInput } from "../task/mod.ts";
import { Cache } from "./cache.ts";
import { invalidDefinition } from "./checking.ts";
import type { Context } from "./context.ts";
import type { Options } from "./define.ts";
import type { Entry } from "./entry.ts";
import type { StoredResponse } from "./entry_data.ts";
import { cursorBeside, PagedEntry } from "./paged_entry.ts";
import { defineQuery } from "./query.ts";
import { request } from "./requests.ts";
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
import { withMore } from "./view.ts";

class PagedCache extends Cache {
  more(arg: unknown, direction: Direction): Promise<void> {
    return (this.row(arg) as PagedEntry).more(direction);
  }

  override bind(access?: Access): object {
    return withMore(super.bind(access), (arg, direction) => this.more(arg, direction));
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
    return {
      ...common,
      hasMore: has("next"),
      hasPrevious: has("previous"),
      isFetchingMore: common.isFetching && (entry as PagedEntry).isAskedForMore,
    } as PagedState<unknown>;
  }

  protected override ask({ arg, cursor }: TaskInput, context: Context): unknown {
    return request(this, arg, cursor, context);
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
  return defineQuery("pagedQuery", load, options as Options, PagedCache, PagedEntry, checkPages);
}
