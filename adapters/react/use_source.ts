import { useMemo, useSyncExternalStore } from "react";
import type { Source } from "../../core/observe/source.ts";

/** The value of a source. React reads it again before it commits, so a render cannot tear. */
export function useValue<V>({ subscribe, get }: Source<V>): V {
  return useSyncExternalStore(subscribe, get, get);
}

/** The value of `make(owner, option)`. An option that is written inline counts by its contents. */
export function useSource<V, Owner, Option>(
  make: (owner: Owner, option: Option) => Source<V>,
  owner: Owner,
  option?: Option,
): V {
  return useValue(useMemo(() => make(owner, option!), [owner, JSON.stringify(option)]));
}
