import type { ErrorBoundaryConfig, Initial, Plugin } from "../contract/mod.ts";
import type { AnyModule, Facts, None, Services } from "../module/mod.ts";
import type { MutationDefaults, QueryDefaults } from "./query_defaults.ts";
import type { Clock } from "../timer.ts";

/** Aids to development. */
export interface DebugConfig {
  /** Records history, for `system.debug`. */
  timeTravel?: boolean;
  /** How many snapshots are kept. 100 by default. */
  maxSnapshots?: number;
  /** Freezes stored arrays and plain objects, so that mutating one throws. */
  freeze?: boolean;
}

/** What `system.history` records. Facts are named by key, and `"ns.*"` is a whole module. */
export interface HistoryConfig {
  /** The facts that undo takes back. All by default. */
  include?: readonly string[];
  /** The facts that undo leaves alone. */
  exclude?: readonly string[];
  /** How many steps are kept. 100 by default. */
  maxSnapshots?: number;
}

/** The options of any system. */
export interface CommonOptions {
  /** Called in this order. */
  plugins?: readonly Plugin[];
  /** `false` skips the checks of writes and payloads, but never of data from outside. */
  validate?: boolean;
  /** The source of time. */
  clock?: Clock;
  /** Sends `tick` this often to every module that handles it. */
  tickMs?: number;
  /** Turns on time travel and freezing. */
  zeroConfig?: boolean;
  /** Turns on the plugins' `onTraceComplete`. */
  trace?: boolean;
  /** Aids to development. */
  debug?: DebugConfig;
  /** Turns on undo and redo, as `system.history`. */
  history?: boolean | HistoryConfig;
  /** Where errors go. */
  errorBoundary?: ErrorBoundaryConfig;
  /** Defaults for the options of every query. */
  queries?: QueryDefaults;
  /** Defaults for the options of every mutation. */
  mutations?: MutationDefaults;
}

/** `services`, which may be left out only if none is needed. */
export type ServicesOption<Needed> = None extends Needed
  ? { services?: Needed & Record<string, unknown> | Needed }
  : { services: Needed & Record<string, unknown> | Needed };

/** The options of a system with one module. */
export type SystemConfig<M extends AnyModule> =
  & CommonOptions
  & ServicesOption<Services<M["schema"]>>
  & {
    /** The module. */
    module: M;
    /** Values that replace those of `init`. */
    initialFacts?: Partial<Initial<Facts<M["schema"]>>>;
  };

/** Modules by namespace. */
export type Modules = Record<string, AnyModule>;

/** The options of a system with several modules. */
export type NamespacedConfig<Ms extends Modules> =
  & CommonOptions
  & ServicesOption<AllOf<{ [Ns in keyof Ms]: Services<Ms[Ns]["schema"]> }>>
  & {
    /** The modules, by namespace. */
    modules: Ms;
    /** Values that replace those of `init`: by namespace, or by `"ns.key"` as in a snapshot. */
    initialFacts?:
      & { [Ns in keyof Ms]?: Partial<Initial<Facts<Ms[Ns]["schema"]>>> }
      & Partial<ByKey<{ [Ns in keyof Ms]: Initial<Facts<Ms[Ns]["schema"]>> }, "." | "::">>;
    /** The order of `init`. `"auto"`, the default, puts a module after those that it reads. */
    initOrder?: "auto" | "declaration" | readonly (keyof Ms & string)[];
  };

/**
 * The options that go with `module`, or with `modules`. Used in a function's last overload, so that
 * the compiler reports a mistake against the form that was meant, instead of saying that `modules`
 * is not an option.
 */
export type EitherConfig<Ms, Single, Namespaced> =
  & { modules?: Ms }
  & ([Ms] extends [never] ? Single : Namespaced & { module?: undefined });

/** The intersection of an object's values. */
export type AllOf<T> = { [K in keyof T]: (value: T[K]) => void }[keyof T] extends
  (value: infer All) => void ? All
  : never;

/** Values in namespaces, by `"ns.key"`. */
export type ByKey<T, Separator extends string = "."> = {
  [
    Entry in {
      [Ns in keyof T & string]: {
        [K in keyof T[Ns] & string]: [`${Ns}${Separator}${K}`, T[Ns][K]];
      }[keyof T[Ns] & string];
    }[keyof T & string] as Entry[0]
  ]: Entry[1];
};
