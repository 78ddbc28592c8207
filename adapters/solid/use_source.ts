import { batch, createMemo, createSignal, onCleanup, onMount, sharedConfig } from "solid-js";
import { isServer } from "solid-js/web";
import { change, flush, listen, type Node, source } from "../../core/graph/mod.ts";
import { current, type Equality, type MaybeGetter, type Source } from "../../core/observe/mod.ts";

/** Reads a value, and has the computation that calls it track that value. */
export type Accessor<V> = () => V;

/** The Solid signals that have yet to be notified of the current change. */
const due = /* @__PURE__ */ new Set<() => void>();
/** A node whose only use is that changing it puts `notifyDue` at the end of the listeners' queue. */
let flushTrigger: Node<object> | undefined;
/** Takes what Solid throws while it updates, where no `<ErrorBoundary>` has caught it. */
let report: Source["report"] | undefined;

/**
 * Solid updates as soon as it is notified, so it is notified of all that one change has touched in
 * one batch. Otherwise an effect would see half of the change, and a row would outlive its item.
 */
function schedule(notify: () => void, from: Source): void {
  if (!flushTrigger) {
    flushTrigger = source("Solid", {});
    listen(flushTrigger, notifyDue, (error) => report!(error));
  }
  due.add(notify);
  report = from.report;
  change(flushTrigger, {});
  // A throttled source calls from a timer, where no flush is under way.
  flush();
}

function notifyDue(): void {
  batch(() => {
    for (const notify of due) {
      due.delete(notify);
      notify();
    }
  });
  // The function would keep its store alive.
  if (!due.size) report = undefined;
}

/** An accessor for the source that `getSource` gives, which is asked again on each change. */
export function accessorOf<V>(
  getSource: () => Source<V>,
  equals: Equality<V> = Object.is,
): Accessor<V> {
  // A memo on the server is computed once and never cleaned up on time.
  if (isServer) return () => getSource().get();
  const [track, notify] = createSignal(undefined, { equals: false });
  let showsSent = !!sharedConfig.context;
  if (showsSent) {
    onMount(() => {
      showsSent = false;
      notify();
    });
  }
  return createMemo(
    () => {
      track();
      const source = getSource();
      onCleanup(source.subscribe(() => schedule(notify, source)));
      return showsSent ? source.sent() : source.get();
    },
    undefined,
    { equals },
  );
}

/** An accessor for `make(owner, option)`, made again when either of them changes. */
export function useSource<V, Owner, Option>(
  make: (owner: Owner, option: Option) => Source<V>,
  owner: MaybeGetter<Owner>,
  option?: MaybeGetter<Option>,
): Accessor<V> {
  return accessorOf(createMemo(() => make(current(owner), current(option) as Option)));
}
