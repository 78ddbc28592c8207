import { throwIfAborted } from "../abort.ts";
import { SetpointError } from "../error.ts";
import type { Access } from "../graph/mod.ts";
import { mismatch } from "../schema/mod.ts";
import { Cache } from "./cache.ts";
import { defineQuery } from "./define.ts";
import type { Answer, Entry } from "./entry.ts";
import type {
  AnyServices,
  PagedQuery,
  PagedQueryOptions,
  QueryContext,
  QueryDef,
} from "./types.ts";

/** The cursor after the last of some pages, or `undefined`. */
function cursorAfter(options: object, pages: unknown): unknown {
  const { next } = options as PagedQueryOptions<unknown, unknown>;
  return (pages as unknown[] | undefined)?.length
    ? next((pages as unknown[]).at(-1)) ?? undefined
    : undefined;
}

/** The `more()` under way for each entry, which a second one joins. */
const additions = /* @__PURE__ */ new WeakMap<Entry, Promise<void>>();

class PagedCache extends Cache {
  override extend(state: object, answer?: Answer): void {
    Object.assign(state, { hasMore: cursorAfter(this.options, answer?.data) !== undefined });
  }

  override viewFor(access?: Access): PagedQuery<unknown, unknown> {
    const more = (arg: unknown) => {
      const entry = this.entry(arg);
      const { answer } = entry;
      const isOver = !this.host.isOpen ||
        answer && cursorAfter(this.options, answer.data) === undefined;
      if (isOver) return Promise.resolve();
      const end = () => void additions.delete(entry);
      if (!additions.has(entry)) additions.set(entry, entry.wait(!!answer).then(end, end));
      return additions.get(entry)!;
    };
    return { ...super.viewFor(access), more } as PagedQuery<unknown, unknown>;
  }
}

/**
 * Declares a query whose data is a list of pages, which `more(arg)` adds to. The first cursor is
 * `undefined`. Loading again goes through the pages in order, and replaces them all at once.
 */
export function pagedQuery<Arg = void, Cursor = unknown, Page = unknown, Services = AnyServices>(
  load: (
    arg: Arg,
    cursor: Cursor | undefined,
    context: QueryContext<Services>,
  ) => Page | PromiseLike<Page>,
  options: PagedQueryOptions<Page, Cursor>,
): QueryDef<Arg, Page[], PagedQuery<Arg, Page>> {
  if (!options?.next) {
    throw new SetpointError(
      "INVALID_MODULE",
      'pagedQuery() needs "next", which gives the cursor after a page.',
    );
  }
  return defineQuery("pagedQuery", load, options, {
    options: " next",
    Cache: PagedCache,
    fits: (check) => (pages) =>
      Array.isArray(pages) ? pages.map(check).find(Boolean) : mismatch("a list of pages", pages),
    resolver(cache, checked) {
      const { resolve } = cache.host.mockable({
        resolve: ({ arg, cursor }, context) =>
          load(arg as Arg, cursor as Cursor, context as QueryContext<Services>),
      });
      return {
        async resolve(requirement, context) {
          const { base, isAddition, isMore } = cache.find(requirement.arg)!.load!;
          const had = base?.data as unknown[] ?? [];
          const pages = isAddition ? [...had] : [];
          let cursor = cursorAfter(options, pages);
          do {
            throwIfAborted((context as QueryContext).signal);
            // A load that came first may have found that there is no more.
            if (pages.length > 0 && cursor === undefined) break;
            pages.push(checked(await resolve!({ ...requirement, cursor }, context)));
            cursor = cursorAfter(options, pages);
          } while (pages.length < had.length + +isMore);
          return pages;
        },
      };
    },
  });
}
