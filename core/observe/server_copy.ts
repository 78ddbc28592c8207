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
import { ComputedSource, type Source } from "./source.ts";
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
  return new StoreSource(store, name, compute);
}

/** A source that computes `sent` apart. If nothing has changed, that is the very value that `get` gives. */
export abstract class HydratingSource<V> extends ComputedSource<V> {
  #sent: { value: V } | undefined;

  protected abstract computeSent(): V;

  override sent(): V {
    if (this.#sent) return this.#sent.value;
    const sent = { value: untracked(() => this.computeSent()) };
    this.#sent = sent;
    try {
      const current = this.get();
      if (sameValue(sent.value, current)) sent.value = current;
    } catch {
      // `get` throws again once the page has hydrated, if the component is still there.
    }
    return sent.value;
  }
}

class StoreSource<V, S extends AnyStore> extends HydratingSource<V> {
  declare owner: S;
  readonly #read: (from: S) => V;

  constructor(store: S, name: string, read: (from: S) => V) {
    super(store, name);
    this.#read = read;
  }

  compute(): V {
    return this.#read(this.owner);
  }

  protected computeSent(): V {
    return this.#read(serverCopyOf(this.owner));
  }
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
  runtime.addCleanup(copy.destroy);
  return copy;
}
