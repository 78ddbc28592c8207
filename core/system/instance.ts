import { SetpointError } from "../error.ts";
import { type Check, Fact, type Installer } from "../graph/fact.ts";
import { type Edition, Ledger, storedLine } from "../graph/ledger.ts";
import { catchRejection } from "../graph/listener.ts";
import type { Node } from "../graph/node.ts";
import { Constraint, type ConstraintMaker } from "../reconcile/wanting/constraint.ts";
import { Effect } from "../reconcile/effects/effect.ts";
import type { Parts, Reconciler } from "../reconcile/reconciler.ts";
import { Resolver } from "../reconcile/resolver.ts";
import type { Scope, Values } from "../reconcile/scope.ts";
import { asSomeoneElse, invalidFact, write } from "../reconcile/changes/write.ts";
import { checkerOf, defaultOf } from "../schema/field.ts";
import { addAccessor, addView, createAccessors, type FactsOwner } from "./accessors.ts";
import { createDerivation } from "./derivation.ts";
import { createEvents, type Sender } from "./events.ts";
import { createFactStore } from "./fact_store.ts";
import { freezing } from "./freeze.ts";
import type { Runtime } from "./runtime.ts";
import type { ModuleSpec } from "./spec.ts";

/** One module, alive in one system. */
export class Instance implements Scope, FactsOwner {
  readonly runtime: Runtime;
  readonly reconciler: Reconciler;
  readonly module: ModuleSpec;
  /** Empty in a single-module system. */
  readonly namespace: string;
  readonly prefix: string;
  readonly facts: Values = createAccessors(this);
  readonly derive: Values = createAccessors();
  readonly factsByName = new Map<string | symbol, Fact>();
  readonly derivationsByName = new Map<string | symbol, Node>();
  readonly events: Record<string, Sender>;
  readonly resolvers: Resolver[];
  /** The other modules that read it. */
  readonly dependents = new Set<Instance>();
  view: Values = this.facts;
  #ledger: Ledger | undefined;
  #store: object | undefined;

  constructor(runtime: Runtime, namespace: string, module: ModuleSpec) {
    this.runtime = runtime;
    this.reconciler = runtime.reconciler;
    this.module = module;
    this.namespace = namespace;
    this.prefix = namespace && `${namespace}.`;
    this.events = createEvents(this);
    this.resolvers = Object.entries(module.resolvers ?? {})
      .map(([name, spec]) => new Resolver(this, name, spec));
    for (const [name, field] of Object.entries(module.schema.facts)) {
      this.#declare(name, checkerOf(field), field as Partial<Installer>);
    }
    const seesCollection = !!module.crossModuleDeps ||
      [...this.factsByName.values()].some((fact) => fact.whole);
    for (const [name, compute] of Object.entries(module.derive ?? {})) {
      const node = createDerivation(this, this.prefix + name, compute, seesCollection);
      this.derivationsByName.set(name, node);
      addAccessor(this.derive, name, node);
    }
  }

  /** The namespaces that it reads. */
  get dependencies(): string[] {
    return Object.keys(this.module.crossModuleDeps ?? {});
  }

  /** Connects it to its services and to the other modules, once they all exist. */
  link(): Parts {
    const { module, reconciler, runtime } = this;
    for (const [name, field] of Object.entries(module.schema.services ?? {})) {
      const problem = checkerOf(field)(reconciler.services[name]);
      if (problem === undefined) continue;
      throw new SetpointError(
        "INVALID_SERVICE",
        `Module "${module.name}" needs service "${name}": ${problem}. Pass it in "services".`,
      );
    }
    for (const name of this.dependencies.filter((name) => !runtime.instances.has(name))) {
      throw new SetpointError(
        "INVALID_SYSTEM",
        `Module "${this.namespace || module.name}" reads "${name}". Add that to "modules".`,
      );
    }
    for (const name of this.dependencies) runtime.instance(name).dependents.add(this);
    this.view = this.viewOf((scope) => scope.facts);
    return {
      constraints: Object.entries(module.constraints ?? {}).map(([name, spec]) =>
        typeof spec === "function"
          ? (spec as ConstraintMaker)(reconciler, this, this.prefix + name)
          : new Constraint(reconciler, this, this.prefix + name, spec)
      ),
      effects: Object.entries(module.effects ?? {})
        .map(([name, spec]) => new Effect(reconciler, this, name, spec)),
    };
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
      (error) => this.reconciler.boundary.reportThrown("system", `${this.prefix}init`, error),
    );
  }

  /** Each module has a ledger of its own, so that an effect's `prev` keeps no other module alive. */
  edition(): Edition {
    if (!this.#ledger) {
      this.#ledger = new Ledger(storedLine);
      for (const fact of this.factsByName.values()) this.runtime.keepIn(this.#ledger, fact);
    }
    this.#ledger.update();
    return this.#ledger.edition;
  }

  handles(event: string): boolean {
    return Object.hasOwn(this.module.events ?? {}, event);
  }

  viewOf(factsOf: (scope: Scope) => Values): Values {
    if (!this.module.crossModuleDeps) return factsOf(this);
    const view: Values = { self: factsOf(this) };
    for (const name of this.dependencies) view[name] = factsOf(this.runtime.instance(name));
    return view;
  }

  qualify(name: string): string {
    const own = this.runtime.fullKey(name.replace(/^self(\.|::)/, ""));
    return own.includes(".") ? own : this.prefix + own;
  }

  dependency(name: string): Node {
    return this.runtime.trigger(this.qualify(name));
  }

  writeUndeclared(name: string, value: unknown): void {
    if (this.runtime.options.validate !== false) {
      throw invalidFact(this.prefix + name, "it is not declared in schema.facts");
    }
    const fact = this.#declare(name, () => undefined);
    asSomeoneElse(() => this.runtime.reshape());
    write(fact, value);
  }

  storeOver(facts: Values): object {
    const create = () => createFactStore(this.runtime, this.prefix, (name) => [facts, name]);
    return facts === this.facts ? this.#store ??= create() : create();
  }

  #declare(name: string, fits: Check, field?: Partial<Installer>): Fact {
    const { runtime } = this;
    const { taps, options, freezes } = runtime;
    const key = this.prefix + name;
    const index = runtime.factCount++;
    const checkFor = (fits: Check) => {
      const validate = options.validate === false ? undefined : fits;
      return freezes ? freezing(validate) : validate;
    };
    const fact = field?.install?.({ key, index, taps, scope: this, checkFor }) ??
      new Fact(key, index, fits, checkFor(fits), taps);
    this.factsByName.set(name, fact);
    runtime.addFact(fact);
    if (this.#ledger) runtime.keepIn(this.#ledger, fact);
    (fact.bind ? addView : addAccessor)(this.facts, name, fact.node);
    return fact;
  }
}
