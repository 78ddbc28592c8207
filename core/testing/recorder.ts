import type { Plugin, Requirement, WantedRequirement } from "../contract/mod.ts";
import { SetpointError } from "../error.ts";
import { sameValue, valueKey } from "../graph/mod.ts";
import { realClock } from "../timer.ts";
import { type Runtime, settle } from "../store/mod.ts";
import { flushMicrotasks } from "./waiting.ts";

/** One change of a fact. */
export interface FactRecord {
  /** The fact's name, as `"ns.key"` in a namespaced system. */
  key: string;
  /** The value before. */
  previousValue: unknown;
  /** The value after. */
  newValue: unknown;
}

/** What a test system has beyond a system. A `type` may be `"TYPE"` or `"ns.TYPE"`. */
export interface TestHelpers {
  /** Each requirement that has become wanted, in order. */
  readonly allRequirements: WantedRequirement[];
  /** Each event that was sent, with its payload. */
  readonly eventHistory: { type: string; [field: string]: unknown }[];
  /** By type, the requirement of each call of a resolver. Each attempt is a call. */
  readonly resolverCalls: Map<string, Requirement[]>;
  /** Waits until the system has settled, for at most `ms` of real time: 5,000 by default. */
  waitForIdle(ms?: number): Promise<void>;
  /** Each change since the system was created or the history reset. */
  getFactsHistory(): FactRecord[];
  /** Forgets the changes so far. */
  resetFactsHistory(): void;
  /** Throws unless a requirement of this type has been wanted. */
  assertRequirement(type: string): void;
  /** Throws unless a resolver was called for this type: at all, or exactly `times` times. */
  assertResolverCalled(type: string, times?: number): void;
  /**
   * Throws unless the fact has changed: at all, or at some point to an equal `value`. `"users"`
   * means any entry of that collection, and `"users[2]"` means one entry.
   */
  assertFactSet(key: string, value?: unknown): void;
}

/** Records what a system does, for the test helpers to report and assert on. */
export function createRecorder(runtime: () => Runtime): {
  plugin: Plugin;
  onCall(requirement: Requirement, prefix: string): void;
  helpers: TestHelpers;
} {
  const allRequirements: WantedRequirement[] = [];
  const eventHistory: TestHelpers["eventHistory"] = [];
  const resolverCalls = new Map<string, Requirement[]>();
  const calls: [requirement: Requirement, prefix: string][] = [];
  let changes: FactRecord[] = [];

  function fail(expected: string, actual: string): never {
    const { isRunning, busy } = runtime();
    let hint = "";
    if (!isRunning) hint = " The system is not running: call start().";
    else if (busy > 0) {
      hint = " The system has not settled: await waitForIdle() first.";
    }
    throw new SetpointError("ASSERTION_FAILED", `Expected ${expected}. ${actual}${hint}`);
  }

  const helpers: TestHelpers = {
    allRequirements,
    eventHistory,
    resolverCalls,
    async waitForIdle(ms = 5000) {
      await settle(runtime(), ms, realClock);
      // An async effect may be about to make more work.
      await flushMicrotasks();
      await settle(runtime(), ms, realClock);
    },
    getFactsHistory: () => [...changes],
    resetFactsHistory() {
      changes = [];
    },
    assertRequirement(type) {
      const matches = ({ requirement, fromConstraint }: WantedRequirement) =>
        isNamed(runtime().fullKey(type), requirement, runtime().locate(fromConstraint)[0]?.prefix);
      if (allRequirements.some(matches)) return;
      const seen = allRequirements.map(({ id, fromConstraint }) => `${id} from ${fromConstraint}`);
      fail(`a requirement of type "${type}"`, `The requirements were: ${list(seen)}.`);
    },
    assertResolverCalled(type, times) {
      const count = calls.filter((call) => isNamed(runtime().fullKey(type), ...call)).length;
      if (times === undefined ? count > 0 : count === times) return;
      const seen = calls.map(([requirement]) => valueKey(requirement));
      fail(
        `${times ?? "one or more"} call(s) for "${type}"`,
        `There were ${count}. All calls: ${list(seen)}.`,
      );
    },
    assertFactSet(key, ...expected: unknown[]) {
      const full = runtime().fullKey(key);
      const values = changes.filter((change) =>
        change.key === full || change.key.startsWith(`${full}[`)
      ).map((change) => change.newValue);
      if (values.some((value) => !expected.length || sameValue(value, expected[0]))) return;
      fail(
        `fact "${key}" to be set${expected.length ? ` to ${valueKey(expected[0])}` : ""}`,
        values.length > 0
          ? `It was set to: ${list(values.map((value) => valueKey(value)))}.`
          : `The facts that were set: ${list([...new Set(changes.map((change) => change.key))])}.`,
      );
    },
  };

  return {
    helpers,
    plugin: {
      onRequirementCreated: (requirement) => allRequirements.push(requirement),
      onEvent: (event) => eventHistory.push(event),
      onFactSet: (key, newValue, previousValue) => changes.push({ key, previousValue, newValue }),
    },
    onCall(requirement, prefix) {
      calls.push([requirement, prefix]);
      const { type } = requirement;
      if (!resolverCalls.has(type)) resolverCalls.set(type, []);
      resolverCalls.get(type)!.push(requirement);
    },
  };
}

function isNamed(name: string, { type }: Requirement, prefix = ""): boolean {
  return name === type || name === prefix + type;
}

function list(items: string[]): string {
  if (items.length === 0) return "none";
  const more = items.length > 20 ? ` and ${items.length - 20} more` : "";
  return items.slice(0, 20).join(", ") + more;
}
