import { reconcilerOf } from "../../core/reconcile/mod.ts";
import { hasRows } from "../../core/collection/mod.ts";
import type { System } from "../../core/contract/mod.ts";
import type { SetpointError } from "../../core/error.ts";
import {
  type Fact,
  isStale,
  type Node,
  peek,
  release,
  settledValue,
  type Tap,
  track,
  UNSET,
  watcher,
} from "../../core/graph/mod.ts";
import { type Instance, type Runtime, runtimeOf } from "../../core/store/mod.ts";
import type { Parcel } from "./parcel.ts";
import { type Cell, type Changes, note, type Shape } from "./protocol.ts";
import { kindOf, QueryFeed } from "./query_feed.ts";
import { RowFeed } from "./row_feed.ts";

/** Reads something tracked, and notes it for the mirror. */
type Look = (changes: Changes, parcel: Parcel) => void;

/** Finds the modules, facts, derivations and statuses that differ from what one mirror shows. */
export class ValueFeed {
  readonly rows: RowFeed;
  readonly queries: QueryFeed;
  readonly #system: System;
  readonly #runtime: Runtime;
  readonly #onChange: () => void;
  /** The modules that the mirror has, each with the watchers of its derivations. */
  readonly #modules = new Map<Instance, Node[]>();
  readonly #statuses = new Map<string, Node>();
  readonly #shown = new Map<Fact, unknown>();
  readonly #claims = new Map<Fact, unknown>();
  /** The facts to look at. One whose write may yet be undone stays, since it may become a claim. */
  readonly #touched = new Set<Fact>();
  readonly #woken = new Set<Node>();
  #shape: number | undefined;

  constructor(system: System, onChange: () => void) {
    this.#system = system;
    this.#runtime = runtimeOf(system);
    this.#onChange = onChange;
    this.rows = new RowFeed(this.#runtime);
    this.queries = new QueryFeed(this.#runtime);
    this.#runtime.taps.push(this.#tap);
  }

  /** Takes in that the mirror has written a fact, and so needs no echo of it. */
  mirrorShows(fact: Fact, value: unknown): void {
    this.#shown.set(fact, value);
    this.#touched.add(fact);
  }

  /** Sends the status of that name from now on. */
  followStatus(name: string): void {
    if (this.#statuses.has(name)) return;
    const look: Look = (changes, parcel) =>
      note(changes, "statuses", [
        name,
        parcel.describe(reconcilerOf(this.#runtime)!.statuses.ofType(name)),
      ]);
    this.#statuses.set(name, this.#follow(name, look));
  }

  collect(changes: Changes, parcel: Parcel): void {
    const { shape } = this.#runtime;
    if (this.#shape !== (this.#shape = shape.value)) this.#reshape(changes);
    for (const fact of this.#touched) this.#collectFact(fact, changes, parcel);
    this.rows.collect(changes, parcel);
    this.queries.collect(changes, parcel);
    for (const node of this.#woken) {
      this.#woken.delete(node);
      if (isStale(node)) track(node, () => (node.owner as Look)(changes, parcel), false);
    }
  }

  close(): void {
    this.queries.close();
    const { taps } = this.#runtime;
    if (taps.includes(this.#tap)) taps.splice(taps.indexOf(this.#tap), 1);
    [...this.#modules.values(), ...this.#statuses.values()].flat().forEach(release);
  }

  readonly #tap: Tap = (fact) => {
    if (fact.parent) this.rows.touchRow(fact);
    else this.#touched.add(fact);
    this.#onChange();
  };

  /** A watcher, not a listener, so that a derivation is computed once an update and not once a write. */
  #follow(name: string, look: Look): Node {
    const node = watcher(name, () => (this.#woken.add(node), this.#onChange()), look);
    this.#woken.add(node);
    return node;
  }

  #reshape(changes: Changes): void {
    const { instances } = this.#runtime;
    for (const [instance, watchers] of this.#modules) {
      if (instances.get(instance.namespace) === instance) continue;
      this.#modules.delete(instance);
      for (const node of watchers) {
        this.#woken.delete(node);
        release(node);
      }
      for (const fact of instance.factsByName.values()) {
        this.#shown.delete(fact);
        this.queries.remove(fact);
        if (this.#claims.delete(fact)) note(changes, "released", fact.key);
      }
      note(changes, "removed", instance.namespace);
    }
    for (const instance of instances.values()) {
      if (this.#modules.has(instance)) continue;
      const shape = shapeOf(instance);
      for (const fact of shape.facts.map((name) => instance.factsByName.get(name)!)) {
        if (hasRows(fact)) this.rows.touchAll(fact);
        else this.mirrorShows(fact, UNSET);
        this.queries.add(fact);
      }
      const derivations = [...instance.derivationsByName.values()];
      this.#modules.set(instance, derivations.map((node) => this.#follow(node.name, lookAt(node))));
      note(changes, "added", shape);
    }
  }

  #collectFact(fact: Fact, changes: Changes, parcel: Parcel): void {
    const isMirrored = this.#shown.has(fact);
    if (!fact.top || !isMirrored) this.#touched.delete(fact);
    if (!isMirrored) return;
    const { stored } = fact;
    if (!Object.is(this.#shown.get(fact), stored)) {
      this.#shown.set(fact, stored);
      note(changes, "facts", this.#cellOf(fact, stored, parcel));
    }
    const settled = settledValue(fact);
    if (Object.is(settled, stored)) {
      if (this.#claims.delete(fact)) note(changes, "released", fact.key);
    } else if (!this.#claims.has(fact) || !Object.is(this.#claims.get(fact), settled)) {
      this.#claims.set(fact, settled);
      note(changes, "claimed", this.#cellOf(fact, settled, parcel));
    }
  }

  /** A fact that cannot cross is shown as unset: its last value would belong to another moment. */
  #cellOf({ key }: Fact, value: unknown, parcel: Parcel): Cell {
    try {
      if (value !== UNSET) return [key, parcel.pack(value, "fact", key)];
    } catch (error) {
      this.#runtime.errors.report(error as SetpointError);
    }
    return [key];
  }
}

function lookAt(derivation: Node): Look {
  return (changes, parcel) => {
    const { name } = derivation;
    try {
      const value = peek(derivation);
      if (derivation.failed) throw value;
      note(changes, "derived", [name, parcel.pack(value, "derivation", name), false]);
    } catch (error) {
      note(changes, "derived", [name, parcel.describe(error), true]);
    }
  };
}

function shapeOf(instance: Instance): Shape {
  const { namespace, module, events } = instance;
  const { resolvers } = reconcilerOf(instance.runtime)!.scopeOf(instance);
  return {
    namespace,
    facts: Object.keys(module.schema.facts),
    tables: Object.keys(module.schema.facts).filter((name) =>
      hasRows(instance.factsByName.get(name))
    ),
    queries: Object.fromEntries(
      [...instance.factsByName].map(([name, fact]) => [name, kindOf(fact)]).filter(([, kind]) =>
        kind
      ),
    ),
    derivations: Object.keys(module.derive ?? {}),
    events: Object.keys(events).map((name) => [name, instance.handles(name)]),
    resolvers: resolvers.map(({ id }) => id),
  };
}
