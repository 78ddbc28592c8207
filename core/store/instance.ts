import {
  batchAsApp,
  catchRejection,
  type Check,
  Fact,
  type Installer,
  invalidFact,
  type Node,
  write,
} from "../graph/mod.ts";
import { checkerOf, defaultOf } from "../schema/mod.ts";
import { addAccessor, addView, createAccessors } from "./accessors.ts";
import { createDerivation } from "./derivation.ts";
import { invalidSystem } from "./errors.ts";
import { createEvents, type Sender } from "./events.ts";
import type { Runtime } from "./runtime.ts";
import { noteNewShape } from "./shape.ts";
import type { ModuleSpec } from "./spec.ts";
import type { Values } from "../module/mod.ts";

/** One module's facts, derivations and events in one store. */
export class Instance {
  readonly runtime: Runtime;
  readonly module: ModuleSpec;
  /** Empty in a single-module store. */
  readonly namespace: string;
  /** `"ns."`, or nothing in a single-module store. */
  readonly prefix: string;
  readonly facts: Values = createAccessors(this);
  readonly derive: Values = createAccessors();
  readonly factsByName: Map<string | symbol, Fact> = new Map();
  readonly derivationsByName: Map<string | symbol, Node> = new Map();
  readonly events: Record<string, Sender>;
  /** What derivations and constraints read: `facts`, or `{ self, …crossModuleDeps }`. */
  view: Values = this.facts;

  constructor(runtime: Runtime, namespace: string, module: ModuleSpec) {
    this.runtime = runtime;
    this.module = module;
    this.namespace = namespace;
    this.prefix = namespace && `${namespace}.`;
    this.events = createEvents(this);
    for (const [name, field] of Object.entries(module.schema.facts)) {
      this.#declare(name, checkerOf(field), field as Partial<Installer>);
    }
    for (const [name, compute] of Object.entries(module.derive ?? {})) {
      const node = createDerivation(this, this.prefix + name, compute);
      this.derivationsByName.set(name, node);
      addAccessor(this.derive, name, node);
    }
  }

  /** Applies the schema's defaults, then `init`. */
  init(): void {
    const { module, facts } = this;
    for (const [name, field] of Object.entries(module.schema.facts)) {
      const makeDefault = defaultOf(field);
      if (makeDefault) facts[name] = makeDefault();
    }
    catchRejection(
      module.init?.(facts),
      (error) => this.runtime.errors.reportThrown("system", `${this.prefix}init`, error),
    );
  }

  handles(event: string): boolean {
    return Object.hasOwn(this.module.events ?? {}, event);
  }

  /**
   * Builds an object shaped like `view`, with `factsOf(module)` in place of each module's `facts`.
   */
  viewOf(factsOf: (instance: Instance) => Values): Values {
    const { crossModuleDeps, name } = this.module;
    if (!crossModuleDeps) return factsOf(this);
    const view: Values = { self: factsOf(this) };
    for (const namespace of Object.keys(crossModuleDeps)) {
      const other = this.runtime.instances.get(namespace);
      if (!other) {
        throw invalidSystem(
          `Module "${this.namespace || name}" reads "${namespace}". Add that to "modules".`,
        );
      }
      view[namespace] = factsOf(other);
    }
    return view;
  }

  /**
   * Handles a write to an undeclared fact: throws or, with `validate: false`, declares the fact.
   */
  writeUndeclared(name: string, value: unknown): void {
    if (this.runtime.options.validate !== false) {
      throw invalidFact(this.prefix + name, "it is not declared in schema.facts");
    }
    const fact = this.#declare(name, () => undefined);
    batchAsApp(() => noteNewShape(this.runtime));
    write(fact, value);
  }

  #declare(name: string, fits: Check, field?: Partial<Installer>): Fact {
    const { runtime } = this;
    const { taps, checkFor } = runtime;
    const key = this.prefix + name;
    const index = runtime.factCount++;
    const compoundFact = field?.install?.({ key, index, taps, scope: this, checkFor });
    const fact = compoundFact ?? new Fact(key, index, fits, checkFor(fits), taps);
    this.factsByName.set(name, fact);
    runtime.facts.set(key, fact);
    for (const extension of runtime.extensions) extension.onFactAdded?.(fact, this);
    if (fact.bind) addView(this.facts, name, fact.node);
    else addAccessor(this.facts, name, fact.node);
    return fact;
  }
}
