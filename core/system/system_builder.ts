import type { ErrorBoundaryConfig, Plugin } from "../contract/mod.ts";
import type { AnyModule } from "../module/mod.ts";
import type { Clock } from "../timer.ts";
import { createSystem } from "./create_system.ts";
import type {
  DebugConfig,
  DerivedOf,
  EventsOf,
  HistoryConfig,
  Modules,
  NamespacedConfig,
  NamespacedSystem,
  SingleModuleSystem,
  SystemConfig,
} from "../store/mod.ts";

/** A system under construction. Each method gives a new builder, with that option set. */
export interface SystemBuilder<
  Config extends { initialFacts?: unknown; services?: unknown },
  Made,
> {
  /** Adds plugins. */
  plugins(plugins: readonly Plugin[]): this;
  /** Sets `services`. */
  services(services: Config["services"]): this;
  /** Sets `initialFacts`. */
  initialFacts(facts: Config["initialFacts"]): this;
  /** Sets `debug`. */
  debug(debug: DebugConfig): this;
  /** Sets `history`. */
  history(history?: boolean | HistoryConfig): this;
  /** Sets `errorBoundary`. */
  errorBoundary(boundary: ErrorBoundaryConfig): this;
  /** Sets `clock`. */
  clock(clock: Clock): this;
  /** Sets `tickMs`. */
  tickMs(ms: number): this;
  /** Sets `validate`. */
  validate(enabled: boolean): this;
  /** Sets `trace`. */
  trace(enabled?: boolean): this;
  /** Sets `zeroConfig`. */
  zeroConfig(enabled?: boolean): this;
  /** Makes the system. */
  build(): Made;
}

/** A system with several modules, under construction. */
export interface NamespacedBuilder<Ms extends Modules>
  extends SystemBuilder<NamespacedConfig<Ms>, NamespacedSystem<Ms>> {
  /** Sets `initOrder`. */
  initOrder(order: NamespacedConfig<Ms>["initOrder"]): this;
}

/** `createSystem` as a chain of calls: `module` or `modules`, any options, then `build`. */
export function system(): {
  module<M extends AnyModule>(
    module: M,
  ): SystemBuilder<SystemConfig<M>, SingleModuleSystem<M["schema"], DerivedOf<M>, EventsOf<M>>>;
  modules<Ms extends Modules>(modules: Ms): NamespacedBuilder<Ms>;
} {
  return builderOf({}) as never;
}

const OPTIONS = [
  "module",
  "modules",
  "services",
  "initialFacts",
  "initOrder",
  "debug",
  "errorBoundary",
  "clock",
  "tickMs",
  "validate",
];

function builderOf(options: { plugins?: Plugin[] }): object {
  const setting = (more: object) => builderOf({ ...options, ...more });
  const setters = OPTIONS.map((name) => [name, (value: unknown) => setting({ [name]: value })]);
  return {
    ...Object.fromEntries(setters),
    plugins: (more: Plugin[]) => setting({ plugins: [...options.plugins ?? [], ...more] }),
    history: (history = true) => setting({ history }),
    trace: (trace = true) => setting({ trace }),
    zeroConfig: (zeroConfig = true) => setting({ zeroConfig }),
    build: () => createSystem(options as never),
  };
}
