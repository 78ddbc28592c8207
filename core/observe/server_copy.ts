/**
 * While a page hydrates, its components have to show what the server rendered, though storage or an
 * effect may have changed the store since. They read a copy of the store: the same modules with the
 * facts that the server sent, never started. Derivations and selectors need no code of their own.
 *
 * @module
 */
import { sameValue, toRecord, untracked } from "../graph/mod.ts";
import { createStore, type Runtime, runtimeOf } from "../store/mod.ts";
import { remoteOf } from "./remote.ts";
import { observe, type Source } from "./source.ts";
import type { AnyStore } from "./types.ts";

/** Each store's copy, with the sent values that it was made from. */
const copies = /* @__PURE__ */ new WeakMap<Runtime, { store: AnyStore; sent: unknown[] }>();

/** A source for what `compute` reads from a store, or from its copy while the page hydrates. */
export function observeStore<V, S extends AnyStore>(
  store: S,
  name: string,
  compute: (from: S) => V,
): Source<V> {
  runtimeOf(store);
  const source = observe(store, name, () => compute(store));
  return withSent(source, () => compute(serverCopyOf(store)));
}

/** Gives a source its `sent`. If nothing has changed, that is the very value that `get` gives. */
export function withSent<V>(source: Source<V>, computeSent: () => V): Source<V> {
  let sent: { value: V } | undefined;
  source.sent = () => {
    if (sent) return sent.value;
    sent = { value: untracked(computeSent) };
    try {
      const current = source.get();
      if (sameValue(sent.value, current)) sent.value = current;
    } catch {
      // `get` throws again once the page has hydrated, if the component is still there.
    }
    return sent.value;
  };
  return source;
}

/** The store as the server rendered it. */
export function serverCopyOf<S extends AnyStore>(store: S): S {
  const runtime = runtimeOf(store);
  // A worker's mirror has no code to derive anything with.
  if (remoteOf(runtime)) return store;
  const sent = Array.from(runtime.facts.values(), (fact) => fact.sent);
  let copy = copies.get(runtime);
  if (copy?.sent.length !== sent.length || copy.sent.some((it, i) => !Object.is(it, sent[i]))) {
    copy = { store: createCopy(runtime), sent };
    copies.set(runtime, copy);
  }
  return copy.store as S;
}

function createCopy(runtime: Runtime): AnyStore {
  const { clock, services, options, instances, facts } = runtime;
  const modules = Object.fromEntries(
    [...instances].map((
      [namespace, { module }],
    ) => [namespace, { ...module, init: undefined, hooks: undefined }]),
  );
  const copy = createStore({
    ...runtime.isNamespaced ? { modules } : { module: modules[""] },
    initialFacts: toRecord([...facts].map(([key, { sent }]) => ({ key, value: sent }))),
    features: options.features,
    services,
    validate: false,
    clock: { now: () => clock.now(), setTimeout() {}, clearTimeout() {} },
  } as never);
  runtime.own(copy.destroy);
  return copy;
}
