import { SetpointError } from "../error.ts";

/** The second argument of `start`. */
export interface StartContext {
  /** Aborts if this start fails or is no longer wanted, and never once it has succeeded. */
  signal: AbortSignal;
}

/** Makes an instance from its dependencies, which are untyped unless the parameter is annotated. */
// deno-lint-ignore no-explicit-any -- a resource is defined before the system that supplies them
export type StartFunction = (deps: any, context: StartContext) => any;

/** The ids that a resource depends on. A plain list means that all are required. */
export type DependenciesSpec<Id extends PropertyKey = string> =
  | readonly Id[]
  | { required?: readonly Id[]; optional?: readonly Id[] };

/** Something with a lifetime: how to start it, how to halt it, and what it needs. */
export interface ResourceConfig<Start extends StartFunction = StartFunction> {
  /** The resources that start before this one and halt after it. */
  dependencies?: DependenciesSpec<
    Parameters<Start> extends [infer Deps, ...unknown[]] ? keyof Deps : string
  >;
  /** Checks the dependencies before `start`. If it throws, the resource fails. */
  assert?(
    deps: Parameters<Start> extends [infer Deps, ...unknown[]] ? Deps : Record<string, unknown>,
  ): unknown;
  /** Makes the instance. */
  start: Start;
  /** Releases the instance. Runs once if `start` succeeded, and otherwise never. */
  halt?(instance: Awaited<ReturnType<Start>>): unknown;
}

/** A resource of any type. */
export interface Resource extends Omit<ResourceConfig, "dependencies"> {
  /** The resources that start before this one and halt after it. */
  dependencies?: DependenciesSpec<PropertyKey>;
}

/** Resources by id. */
export type SystemConfig = Record<string, Resource>;

/** The instance that a resource starts. */
export type StartedResource<R extends Resource> = Awaited<ReturnType<R["start"]>>;

/** Instances by id. The entry of a resource that failed or was skipped is `undefined`. */
export type StartedSystem<Config extends SystemConfig> = {
  [Id in keyof Config]: StartedResource<Config[Id]>;
};

/** Returns the resource as it is, with `halt` and `assert` typed from `start`. */
export function defineResource<
  Start extends StartFunction,
  Deps = Parameters<StartFunction>[0],
  Made = ReturnType<Start>,
>(
  // The compiler settles a type parameter when a callback first needs it. If `assert` and `halt`
  // took theirs from `Start`, one that is written above `start` would make the instance `any`.
  resource: Pick<ResourceConfig<Start>, "dependencies" | "start"> & {
    assert?(deps: Deps): unknown;
    start(deps: Deps, context: StartContext): Made;
    halt?(instance: Awaited<Made>): unknown;
  },
): ResourceConfig<Start> {
  return resource as ResourceConfig<Start>;
}

/** The dependencies of a resource, whichever form they were given in. */
export function dependenciesOf(resource: Resource): [required: string[], optional: string[]] {
  const spec = resource.dependencies as string[] | Record<string, string[]> | undefined;
  return Array.isArray(spec) ? [spec, []] : [spec?.required ?? [], spec?.optional ?? []];
}

/** An error about one resource. `problem` completes a sentence that begins with its name. */
export function resourceError(
  code: string,
  id: string,
  problem: string,
  cause?: unknown,
): SetpointError {
  return new SetpointError(code, `Resource "${id}" ${problem}`, {
    source: "resource",
    sourceId: id,
    cause,
  });
}
