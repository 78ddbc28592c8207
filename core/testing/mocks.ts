import type { Requirement } from "../contract/mod.ts";
import { SetpointError } from "../error.ts";
import type { BatchResult, ResolverSpec } from "../module/mod.ts";
import { after, type Clock } from "../timer.ts";
import type { ModuleSpec } from "../store/mod.ts";

/** The part of a resolver's context that does not depend on the module. */
export interface MockContext<Facts = Record<string, unknown>> {
  /** The module's facts. Writes are dropped once the attempt has ended. */
  readonly facts: Facts;
  /** Aborts when the attempt is cancelled. */
  readonly signal: AbortSignal;
  /** Counts from 1. */
  readonly attempt: number;
  /** The same across attempts. */
  readonly idempotencyKey: string;
  /** Has the requirement run again after this run. */
  readonly requeue: () => void;
}

/** What happens in place of a resolver's function. With nothing given, it just succeeds. */
export interface ResolverMock<R = Requirement, Context = MockContext> {
  /** Does the work. */
  resolve?(requirement: R, context: Context): unknown;
  /** How long to wait first, in ms on the system's clock. */
  delay?: number;
  /** Fails with this, in place of calling `resolve`. */
  error?: Error | string;
}

/** What mocking a module needs. */
export interface Mocking {
  /** By `"TYPE"` or `"ns.TYPE"`. */
  mocks: Record<string, ResolverMock | undefined>;
  clock: Clock;
  /** Called with each requirement that a resolver, real or mocked, is given. */
  onCall(requirement: Requirement, prefix: string): void;
}

/** Checks the `mocks` option, since a malformed mock would let the real resolver run unnoticed. */
export function checkMocks(option: { resolvers?: Mocking["mocks"] } = {}): Mocking["mocks"] {
  const { resolvers = {}, ...others } = option;
  const [misplaced] = Object.keys(others);
  if (misplaced !== undefined) throw invalidMock(misplaced, 'belongs in "mocks.resolvers"');
  for (const [type, mock] of Object.entries(resolvers)) {
    if (mock === undefined) continue;
    if (typeof mock !== "object" || mock === null) {
      throw invalidMock(type, "must be an object, such as { resolve }");
    }
    if ("handler" in mock) throw invalidMock(type, "must be given as { resolve: mock.handler }");
  }
  return resolvers;
}

/** Throws for a mock that has a resolver's name where that resolver's type was meant. */
function checkNames(module: ModuleSpec, prefix: string, mocks: Mocking["mocks"]): void {
  const resolvers = Object.entries(module?.resolvers ?? {});
  for (const [name, { requirement }] of resolvers) {
    const key = [prefix + name, name].find((key) => Object.hasOwn(mocks, key));
    const isType = resolvers.some(([, other]) => other.requirement === name);
    if (key === undefined || isType || typeof requirement !== "string") continue;
    throw invalidMock(key, `names a resolver. Name its type of requirement, "${requirement}"`);
  }
}

function invalidMock(name: string, problem: string): SetpointError {
  return new SetpointError("INVALID_TEST", `The mock "${name}" ${problem}.`);
}

/**
 * A copy of a module whose resolvers do what the mocks say. Their policies (`key`, `retry`,
 * `cancel`, batching and so on) stay, since those are often what a test is about.
 */
export function withMocks(module: ModuleSpec, prefix: string, mocking: Mocking): ModuleSpec {
  const { mocks, clock } = mocking;
  checkNames(module, prefix, mocks);
  const mockFor = ({ type }: Requirement) => {
    const names = [prefix + type, prefix.replace(".", "::") + type, type];
    const name = names.find((name) => Object.hasOwn(mocks, name));
    return name === undefined ? undefined : mocks[name];
  };

  const mockOne =
    (real: ResolverSpec["resolve"]) => (requirement: Requirement, context: object) => {
      mocking.onCall(requirement, prefix);
      const mock = mockFor(requirement);
      return mock
        ? runMock(mock, requirement, context as MockContext, clock)
        : real!(requirement, context);
    };

  const mockBatch =
    (spec: ResolverSpec) => async (requirements: Requirement[], context: object) => {
      const real = requirements.filter((requirement) => !mockFor(requirement));
      for (const requirement of real) mocking.onCall(requirement, prefix);
      const callReal = spec.resolveBatchWithResults ?? spec.resolveBatch!;
      const [results, mocked] = await Promise.all([
        real.length > 0 && callReal(real, context),
        Promise.allSettled(
          requirements.filter(mockFor).map(async (each) => await mockOne(undefined)(each, context)),
        ),
      ]);
      if (mocked.length === 0 && spec.resolveBatchWithResults) return results;
      let nextReal = 0;
      return requirements.map((requirement): BatchResult => {
        if (mockFor(requirement)) {
          const outcome = mocked.shift()!;
          return outcome.status === "fulfilled"
            ? { ...SUCCESS, value: outcome.value } as BatchResult
            : { success: false, error: outcome.reason };
        }
        return spec.resolveBatchWithResults ? (results as BatchResult[])?.[nextReal++] : SUCCESS;
      });
    };

  const mockResolver = (spec: ResolverSpec): ResolverSpec => ({
    ...spec,
    ...spec.resolve && { resolve: mockOne(spec.resolve.bind(spec)) },
    ...(spec.resolveBatch ?? spec.resolveBatchWithResults) &&
      { resolveBatchWithResults: mockBatch(spec) },
  });
  const resolvers = Object.entries(module?.resolvers ?? {}).map((
    [name, spec],
  ) => [name, mockResolver(spec)]);
  // This resolver comes last, and handles the mocked types that the module has no resolver for.
  if (Object.keys(mocks).length > 0) {
    resolvers.push(["(mock)", {
      requirement: (each) => !!mockFor(each),
      resolve: mockOne(undefined),
    }]);
  }
  return { ...module, resolvers: Object.fromEntries(resolvers), mockResolver };
}

const SUCCESS: BatchResult = { success: true };

function runMock(mock: ResolverMock, requirement: Requirement, context: MockContext, clock: Clock) {
  const act = () => {
    if (mock.error === undefined) return mock.resolve?.(requirement, context);
    throw typeof mock.error === "string" ? new Error(mock.error) : mock.error;
  };
  if (!mock.delay) return act();
  return new Promise<void>((resolve) => {
    // A cancelled wait leaves no timer behind.
    context.signal.addEventListener("abort", after(clock, mock.delay!, resolve));
  }).then(act);
}
