import { reconcilerOf, statusesOf } from "../../core/reconcile/mod.ts";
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
import type { MessageEncoder } from "./message_encoder.ts";
import { addChange, type Changes, type FactValue, type ModuleShape } from "./protocol.ts";
import { isQueryTable } from "../../core/query/internal.ts";
import { QueryPublisher } from "./query_publisher.ts";
import { RowPublisher } from "./row_publisher.ts";

/** Makes a tracked read, and adds its value to an update. */
type Collector = (changes: Changes, encoder: MessageEncoder) => void;

/** Finds the modules, facts, derivations and statuses that differ from what one mirror shows. */
export class ValuePublisher {
  readonly rows: RowPublisher;
  readonly queries: QueryPublisher;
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
  readonly #dirty = new Set<Node>();
  #shape: number | undefined;

  constructor(system: System, onChange: () => void) {
    this.#system = system;
    this.#runtime = runtimeOf(system);
    this.#onChange = onChange;
    this.rows = new RowPublisher(this.#runtime);
    this.queries = new QueryPublisher(this.#runtime, onChange);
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
    const collect: Collector = (changes, encoder) =>
      addChange(changes, "statuses", [
        name,
        encoder.encodeLossy(statusesOf(reconcilerOf(this.#runtime)!).ofType(name)),
      ]);
    this.#statuses.set(name, this.#follow(name, collect));
  }

  collect(changes: Changes, encoder: MessageEncoder): void {
    const { shape } = this.#runtime;
    if (this.#shape !== shape.value) {
      this.#shape = shape.value;
      this.#reshape(changes);
    }
    for (const fact of this.#touched) this.#collectFact(fact, changes, encoder);
    this.rows.collect(changes, encoder);
    this.queries.collect(changes, encoder);
    for (const node of this.#dirty) {
      this.#dirty.delete(node);
      if (isStale(node)) track(node, () => (node.owner as Collector)(changes, encoder), false);
    }
  }

  close(): void {
    this.queries.close();
    const { taps } = this.#runtime;
    if (taps.includes(this.#tap)) taps.splice(taps.indexOf(this.#tap), 1);
    [...this.#modules.values(), ...this.#statuses.values()].flat().forEach(release);
  }

  readonly #tap: Tap = (fact) => {
    // A mirror has only the queries and mutations that a module lists.
    if (isQueryTable(fact.parent) && !fact.parent.instance) return;
    if (fact.parent) this.rows.touchRow(fact);
    else this.#touched.add(fact);
    this.#onChange();
  };

  /** A watcher, not a listener, so that a derivation is computed once an update and not once a write. */
  #follow(name: string, collect: Collector): Node {
    const node = watcher(name, () => {
      this.#dirty.add(node);
      this.#onChange();
    }, collect);
    this.#dirty.add(node);
    return node;
  }

  #reshape(changes: Changes): void {
    const { instances } = this.#runtime;
    for (const [instance, watchers] of this.#modules) {
      if (instances.get(instance.namespace) === instance) continue;
      this.#modules.delete(instance);
      for (const node of watchers) {
        this.#dirty.delete(node);
        release(node);
      }
      for (const fact of instance.factsByName.values()) {
        this.#shown.delete(fact);
        this.queries.remove(fact);
        if (this.#claims.delete(fact)) addChange(changes, "released", fact.key);
      }
      addChange(changes, "removed", instance.namespace);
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
      this.#modules.set(
        instance,
        derivations.map((node) => this.#follow(node.name, collectorOf(node))),
      );
      addChange(changes, "added", shape);
    }
  }

  #collectFact(fact: Fact, changes: Changes, encoder: MessageEncoder): void {
    const isMirrored = this.#shown.has(fact);
    if (!fact.top || !isMirrored) this.#touched.delete(fact);
    if (!isMirrored) return;
    const { stored } = fact;
    if (!Object.is(this.#shown.get(fact), stored)) {
      this.#shown.set(fact, stored);
      addChange(changes, "facts", this.#encodeValue(fact, stored, encoder));
    }
    const settled = settledValue(fact);
    if (Object.is(settled, stored)) {
      if (this.#claims.delete(fact)) addChange(changes, "released", fact.key);
    } else if (!this.#claims.has(fact) || !Object.is(this.#claims.get(fact), settled)) {
      this.#claims.set(fact, settled);
      addChange(changes, "claimed", this.#encodeValue(fact, settled, encoder));
    }
  }

  /** A fact that cannot cross is shown as unset: its last value would belong to another moment. */
  #encodeValue({ key }: Fact, value: unknown, encoder: MessageEncoder): FactValue {
    try {
      if (value !== UNSET) return [key, encoder.encode(value, "fact", key)];
    } catch (error) {
      this.#runtime.errors.report(error as SetpointError);
    }
    return [key];
  }
}

function collectorOf(derivation: Node): Collector {
  return (changes, encoder) => {
    const { name } = derivation;
    try {
      const value = peek(derivation);
      if (derivation.failed) throw value;
      addChange(changes, "derived", [name, encoder.encode(value, "derivation", name), false]);
    } catch (error) {
      addChange(changes, "derived", [name, encoder.encodeLossy(error), true]);
    }
  };
}

function shapeOf(instance: Instance): ModuleShape {
  const { namespace, module, events } = instance;
  const { resolvers } = reconcilerOf(instance.runtime)!.scopeOf(instance);
  return {
    namespace,
    facts: Object.keys(module.schema.facts),
    tables: Object.keys(module.schema.facts).filter((name) =>
      hasRows(instance.factsByName.get(name))
    ),
    queries: Object.fromEntries(
      [...instance.factsByName].flatMap(([key, fact]) =>
        isQueryTable(fact)
          ? [[key, { kind: fact.kind, isPaged: "more" in fact, name: fact.definition.name }]]
          : []
      ),
    ),
    derivations: Object.keys(module.derive ?? {}),
    events: Object.keys(events).map((name) => [name, instance.handles(name)]),
    resolvers: resolvers.map(({ id }) => id),
  };
}
