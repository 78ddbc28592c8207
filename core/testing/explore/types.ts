import type { Plugin, System } from "../../contract/mod.ts";
import type { SetpointError } from "../../error.ts";
import type { AnyModule, Loose, None, Services } from "../../module/mod.ts";
import type {
  AllOf,
  Modules,
  NamespacedConfig,
  NamespacedSystem,
  SystemConfig,
  TypesOf,
} from "../../store/mod.ts";

/** What can go wrong outside: a call fails before its effect or after it, or the page reloads. */
export type Fault = "fail" | "lostReply" | "reload";

/** A stand-in for services. Its functions may give their results at once, with no promise. */
export type Fake<T> = T extends (...args: infer Args) => infer Result
  ? (...args: Args) => Awaited<Result> | PromiseLike<Awaited<Result>>
  : T extends object ? { [K in keyof T]: Fake<T[K]> }
  : T;

/** Something that has to be true. `services` is the object that the `services` option made. */
export type Rule<S extends { facts: unknown; derive: unknown }, World> = (
  facts: Readonly<S["facts"]>,
  context: { derive: S["derive"]; services: World; system: S },
) => unknown;

/** What to try, and what has to hold, for a system `S` whose fake services are `World`. */
export interface ExploreOptions<S extends { facts: unknown; derive: unknown }, World> {
  // The compiler cannot infer `World` from a method whose result depends on a typed `this`.
  /** Makes new fake services. The checker schedules the calls of every function, at any depth. */
  services?: () => World & ThisType<Loose>;
  /** What users can do, at any time and as often as they like. */
  actions?: Record<string, (system: S, context: { services: World }) => unknown>;
  /** Rules that hold after every step. */
  always?: Record<string, Rule<S, World>>;
  /** Rules that hold once all calls have responded and the system has settled. */
  settled?: Record<string, Rule<S, World>>;
  /** What may go wrong outside. Nothing by default. */
  faults?: readonly Fault[];
  /** Called with each system before it starts, after a reload too. Subscribe to queries here. */
  setup?: (system: S) => unknown;
  /** An action that runs, and settles, before each schedule. It does not count towards `depth`. */
  given?: (system: S, context: { services: World }) => unknown;
  /** Makes the plugins of each system. */
  plugins?: () => readonly Plugin[];
  /** The facts that survive a reload, as for `persistencePlugin`. All by default. */
  persistence?: { include?: readonly string[]; exclude?: readonly string[] };
  /** The most steps in a schedule. 6 by default. */
  depth?: number;
  /** How many schedules are run in order, and then at random. 10,000 by default. */
  maxSchedules?: number;
  /** Picks the random schedules. 1 by default. */
  seed?: number;
  /** A failure's `replay`, to run that schedule alone. */
  replay?: string;
  /** Ends the search early. */
  signal?: AbortSignal;
  /** Ends the search after this much real time. */
  timeoutMs?: number;
  /** Called ten times a second, in place of the line that a terminal is shown. */
  onProgress?: (report: ExploreReport) => unknown;
}

/** How far a search has got without breaking a rule. */
export interface ExploreReport {
  /** How many schedules were run. */
  schedules: number;
  /** Every schedule of up to this many steps was run. */
  depth: number;
  /** Whether that is the `depth` that was asked for. */
  isExhaustive: boolean;
  /** The constraints that never required anything, then the resolvers that never ran. */
  uncovered: string[];
}

/** What `explore` throws when a rule is broken. Its `code` is `"RULE_BROKEN"`. */
export interface RuleBrokenError extends SetpointError {
  /** The rule's name, or one of the two that are built in: `"settles"` and `"noLoop"`. */
  rule: string;
  /** The steps of the schedule, without those that ran afterwards to settle the system. */
  steps: string[];
  /** Pass it as the `replay` option to run this schedule alone. */
  replay: string;
  /** What happened, as a Mermaid sequence diagram. */
  diagram: string;
}

/** The options of `explore`: a system's, less those that the checker supplies, and its own. */
export type ExploreConfig<Config, S extends { facts: unknown; derive: unknown }, Needed, World> =
  & Omit<Config, "services" | "clock" | "plugins">
  & ExploreOptions<S, World>
  & (None extends Needed ? unknown : { services: unknown });

/** The services that modules need between them. */
export type ServicesOfAll<Ms extends Modules> = AllOf<
  { [Ns in keyof Ms]: Services<Ms[Ns]["schema"]> }
>;

/** The forms of `explore`. */
export interface Explore {
  /** Checks modules, each under its namespace. */
  <Ms extends Modules, World extends Fake<ServicesOfAll<Ms>>>(
    options: ExploreConfig<NamespacedConfig<Ms>, NamespacedSystem<Ms>, ServicesOfAll<Ms>, World>,
  ): Promise<ExploreReport>;
  /** Checks one module. */
  <M extends AnyModule, World extends Fake<Services<M["schema"]>>>(
    options: ExploreConfig<SystemConfig<M>, System<TypesOf<M>>, Services<M["schema"]>, World>,
  ): Promise<ExploreReport>;
}
