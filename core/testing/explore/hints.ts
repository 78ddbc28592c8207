/**
 * Recognises common bugs by their pattern in a trace. Each hint says what it saw, so that the
 * reader can checkRules whether the advice fits.
 *
 * @module
 */
import { SERVICES } from "./rule_reads.ts";
import { type CallRecord, inStep, type RunRecord, type StepRecord, type Trace } from "./trace.ts";

/** A write, other than a rollback, with the number of its step. */
interface StepWrite {
  key: string;
  text: string;
  by?: RunRecord;
  step: number;
}

interface Failure extends Trace {
  writes: StepWrite[];
  /** For each fact that the rule read, its last write, if a resolver's run made that write. */
  lastRunWrites: (StepWrite & { by: RunRecord })[];
  /** The calls that may have changed what the rule read from the services, oldest first. */
  effects: CallRecord[];
  /** Whether the broken rule is one of the `settled` rules. */
  isSettled: boolean;
}

type Hint = (failure: Failure) => string | undefined;

/** Whether, after this step, the system cannot know if `call` has taken effect. */
function leavesInDoubt({ number, step, request, events }: StepRecord, call: CallRecord): boolean {
  if (step!.kind === "lostReply") return request === call;
  const timesOut = step!.kind === "timer" && events.some((event) => "error" in event);
  return (timesOut || step!.kind === "reload") && number < (call.answeredAt ?? Infinity);
}

const repeatedEffect: Hint = ({ effects, records }) => {
  for (const [i, first] of effects.entries()) {
    const again = effects.slice(i + 1).find(({ name }) => name === first.name);
    const cause = again &&
      records.slice(first.from + 1, again.from + 1).find((record) => leavesInDoubt(record, first));
    if (!cause) continue;
    const fix = first.isMutation
      ? ""
      : ' Also give the resolver cancel: "never", which keeps the key after a reload.';
    return `${first.name} took effect twice, in steps ${first.effectAt} and ${again.effectAt}. ` +
      `After step ${cause.number}, the system could not know whether the first call had worked. ` +
      `Send context.idempotencyKey with the call, and have the server act once for each key.${fix}`;
  }
};

const callsOutOfOrder: Hint = ({ effects }) => {
  for (const [i, first] of effects.entries()) {
    const second = effects.slice(i + 1)
      .find(({ name, text, effectAt }) =>
        name === first.name && text !== first.text && effectAt! < first.effectAt!
      );
    if (!second) continue;
    return `${second.label} was called after ${first.label}, but took effect before it. ` +
      "Cancelling a run does not stop a request that it has already sent. To make one call wait " +
      'for the other, give the resolver cancel: "never" and concurrency: 1. For a mutation, set ' +
      "its queue option.";
  }
};

/** Looks at all calls, since the later one may change nothing: a delete before its create, say. */
const mutationsOutOfOrder: Hint = ({ effects, calls }) => {
  for (const first of effects.filter(({ isMutation }) => isMutation)) {
    const second = calls.slice(calls.indexOf(first) + 1)
      .find(({ isMutation, text, effectAt }) =>
        isMutation && text !== first.text && effectAt! < first.effectAt!
      );
    if (!second) continue;
    return `${second.label} was called after ${first.label}, but took effect before it. To ` +
      "make one call wait for the other, have the queue option return the same value for both.";
  }
};

const rollbackBlocked: Hint = ({ writes, ruleReads }) => {
  for (const { key, by, step } of writes) {
    if (!ruleReads.has(key) || by?.end?.how !== "cancelled") continue;
    const cancelledAt = by.end.step;
    const overwrite = writes.find((write) =>
      write.key === key && write.by && write.by !== by && write.step >= step &&
      write.step < cancelledAt
    );
    if (!overwrite) continue;
    return `${by.resolver} was cancelled in step ${cancelledAt}, but its write to ${key} could ` +
      `not be rolled back, because another run had written ${key} in step ${overwrite.step}. Make ` +
      `${key} a collection(), whose entries are rolled back one by one, or use status().`;
  }
};

const lostUpdate: Hint = ({ lastRunWrites, writes }) => {
  for (const { key, by, step } of lastRunWrites) {
    const lost = writes.find((write) =>
      write.key === key && write.by && write.by !== by && write.step > by.from && write.step < step
    );
    if (!lost) continue;
    return `${by.resolver} wrote ${key} in step ${step}, and overwrote what ${lost.by!.resolver} ` +
      `had written in step ${lost.step}. If it reads ${key} before an await, read it after the ` +
      "await instead. Or keep the runs apart: set concurrency: 1, or give each run its own key " +
      "in a collection.";
  }
};

const staleResponse: Hint = ({ lastRunWrites, writes, records, ruleReads }) => {
  for (const { key, by, step } of lastRunWrites) {
    const changes = writes.filter((write) =>
      !write.by && write.key !== key && write.step > by.from && write.step < step
    );
    const change = changes.findLast((write) => ruleReads.has(write.key)) ??
      changes.findLast((write) => records[write.step].step!.kind === "action");
    if (!change) continue;
    const { title, step: cause } = records[change.step];
    return `${by.resolver} started ${inStep(by.from)} and wrote ${key} in step ${step}, although ` +
      `${cause?.kind === "action" ? title : "something else"} had changed ${change.key} in step ` +
      `${change.step}. A run is not cancelled while its requirement stays the same, or after ` +
      `it has set a flag that its constraint reads. To restart it, give ${by.resolver} ` +
      `cancel: "stale", and read ${change.key} in the resolver or its constraint. Or put ` +
      `${change.key} in the requirement, and use status() in place of the flag.`;
  }
};

const flagNotReset: Hint = ({ lastRunWrites, records }) => {
  for (const { key, text, by, step } of lastRunWrites) {
    const reload = records.slice(step).find(({ step }) => step?.kind === "reload");
    const wrote = `${by.resolver} set ${text} ${inStep(step)}`;
    if (by.end?.how === "failed") {
      return `${wrote}, and failed in step ${by.end.step} without setting it back. Use ` +
        "status(type).isLoading in place of a flag, or reset the flag in a finally block.";
    }
    if (!by.end && reload) {
      return `${wrote}. That value was saved, and the reload in step ${reload.number} ended the ` +
        "run before it could reset it. Use status(type).isLoading in place of a flag, or " +
        `exclude ${key} from persistence.`;
    }
  }
};

const pollNeverFinishes: Hint = ({ runs, records }) => {
  for (const { resolver } of runs) {
    const own = runs.filter((run) => run.resolver === resolver);
    const cut = own.filter(({ end }) =>
      end?.how === "cancelled" && records[end.step].step?.kind === "timer"
    );
    if (cut.length < 2 || own.some(({ end }) => end?.how === "done")) continue;
    return `${resolver} was cancelled by a timer in steps ${cut[0].end!.step} and ` +
      `${cut[1].end!.step}, and never finished. That happens whenever the server is slower than ` +
      "the timer. To poll, give the constraint every: ms, which waits for each run to end.";
  }
};

const failureNotRetried: Hint = ({ runs, isSettled }) => {
  if (!isSettled) return;
  const last = runs.findLast((run) =>
    run.end?.how === "failed" && runs.findLast(({ resolver }) => resolver === run.resolver) === run
  );
  return last &&
    `${last.resolver} failed in step ${last.end!.step}, and does not run again until it is ` +
      "retried or its inputs change. Every retry can fail too. If the app shows the error, " +
      "let the rule accept that case, for example with system.status(type).hasError.";
};

const queryNotInvalidated: Hint = ({ runs, records, effects, ruleReads, isSettled }) => {
  if (!isSettled) return;
  for (const [key, value] of ruleReads) {
    // A query's loads are named after its fact. Loads made by the `given` action are not traced.
    const load = runs.findLast(({ resolver }) => key.startsWith(`${resolver}[`));
    const read = load?.end && records[load.end.step].request;
    const change = effects.findLast(({ name, effectAt }) =>
      name !== read?.name && effectAt! > (read?.effectAt ?? 0)
    );
    if (!change || !key.endsWith("]") || !value.startsWith("{ data: ")) continue;
    return `${key} was loaded before ${change.label} took effect in step ${change.effectAt}, ` +
      "and was not reloaded. If that call changes the data, add the query to the mutation's " +
      "invalidates.";
  }
};

const queryNotSubscribed: Hint = ({ queryKeys, runs, ruleReads, isSettled }) => {
  if (!isSettled) return;
  for (const [key, value] of ruleReads) {
    const query = queryKeys.find((name) => key.startsWith(`${name}[`));
    if (!query || value !== "undefined" || runs.some((run) => run.resolver === query)) continue;
    return `${key} was never loaded. A query loads only while it has a subscriber, and a rule is ` +
      'not one. In "setup", subscribe to a derivation that reads the query, as a component would.';
  }
};

/** The first hint that matches is shown, so the more specific patterns come first. */
const HINTS = [
  repeatedEffect,
  callsOutOfOrder,
  mutationsOutOfOrder,
  rollbackBlocked,
  lostUpdate,
  staleResponse,
  flagNotReset,
  pollNeverFinishes,
  failureNotRetried,
  queryNotSubscribed,
  queryNotInvalidated,
];

/** What to change, if the trace of a broken rule matches a known pattern. */
export function hintFor(trace: Trace, isSettled: boolean): string | undefined {
  const writes = trace.records.flatMap(({ events, number: step }) =>
    events.flatMap((event) => event.kind === "write" && !event.isUndone ? { ...event, step } : [])
  );
  // The hints compare pairs, and in a very long trace some pair would match by chance.
  if (writes.length + trace.calls.length + trace.runs.length > 1000) return;
  const read = [...trace.ruleReads.keys()];
  const lastRunWrites = read.map((key) => writes.findLast((write) => write.key === key))
    .filter((write) => write?.by) as Failure["lastRunWrites"];
  const readsServices = read.some((key) => key.startsWith(SERVICES));
  const applied = trace.calls.filter(({ effectAt }) => readsServices && effectAt);
  // Fakes that keep their state in closures show no change. Then any call may have made one.
  const changes = applied.filter(({ isChange }) => isChange);
  const effects = changes.length > 0 ? changes : applied;
  for (const hint of HINTS) {
    const text = hint({ ...trace, writes, lastRunWrites, effects, isSettled });
    if (text) return text;
  }
}
