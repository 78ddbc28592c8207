/**
 * The known kinds of fault, each told by its shape in a story. A hint says what it saw, so that a
 * reader can judge whether the advice fits.
 *
 * @module
 */
import { SERVICES } from "./evidence.ts";
import { inStep, type Request, type Run, type Scene, type Story } from "./story.ts";

/** A write that was not an undoing, with the number of its step. */
interface Write {
  key: string;
  text: string;
  by?: Run;
  step: number;
}

interface Case extends Story {
  writes: Write[];
  /** The last write of each fact that the rule read, where a run made it. */
  blamed: (Write & { by: Run })[];
  /** The calls whose effects may be what the rule saw in the world, in the order made. */
  effects: Request[];
  /** Whether the rule is one for a system that has settled. */
  isSettled: boolean;
}

type Hint = (given: Case) => string | undefined;

/** Whether a scene left the system not knowing if a call had taken effect. */
function leavesInDoubt({ number, step, request, notes }: Scene, call: Request): boolean {
  if (step!.kind === "lostReply") return request === call;
  const timesOut = step!.kind === "timer" && notes.some((note) => "error" in note);
  return (timesOut || step!.kind === "reload") && number < (call.answeredAt ?? Infinity);
}

const repeatedEffect: Hint = ({ effects, scenes }) => {
  for (const [i, first] of effects.entries()) {
    const again = effects.slice(i + 1).find(({ name }) => name === first.name);
    const cause = again &&
      scenes.slice(first.from + 1, again.from + 1).find((scene) => leavesInDoubt(scene, first));
    if (!cause) continue;
    return `${first.name} took effect twice, in steps ${first.effectAt} and ${again.effectAt}: ` +
      `after step ${cause.number}, the system could not know whether the first call had. Send ` +
      (first.isMutation
        ? "context.idempotencyKey with the call, and have the server act once for each key."
        : "context.idempotencyKey with the call, have the server act once for each key, and give " +
          'the resolver cancel: "never", which keeps the key through a reload too.');
  }
};

const overtaken: Hint = ({ effects }) => {
  for (const [i, first] of effects.entries()) {
    const second = effects.slice(i + 1)
      .find(({ name, text, effectAt }) =>
        name === first.name && text !== first.text && effectAt! < first.effectAt!
      );
    if (!second) continue;
    return `${second.label} was called after ${first.label}, but took effect before it. ` +
      'Cancelling a run does not call back what it has sent. Give the resolver cancel: "never" ' +
      "and concurrency: 1, or a mutation a queue, so that one call waits for the other.";
  }
};

/** The later call may well change nothing, as a delete does that comes before its create. */
const crossed: Hint = ({ effects, requests }) => {
  for (const first of effects.filter(({ isMutation }) => isMutation)) {
    const second = requests.slice(requests.indexOf(first) + 1)
      .find(({ isMutation, text, effectAt }) =>
        isMutation && text !== first.text && effectAt! < first.effectAt!
      );
    if (!second) continue;
    return `${second.label} was called after ${first.label}, but took effect before it. Have ` +
      "queue give the same value for both calls, so that one waits for the other.";
  }
};

const keptByAnother: Hint = ({ writes, evidence }) => {
  for (const { key, by, step } of writes) {
    if (!evidence.has(key) || by?.end?.how !== "cancelled") continue;
    const cancelledAt = by.end.step;
    const cover = writes.find((write) =>
      write.key === key && write.by && write.by !== by && write.step >= step &&
      write.step < cancelledAt
    );
    if (!cover) continue;
    return `${by.resolver} was cancelled in step ${cancelledAt}, but its write to ${key} could ` +
      `not be taken back, since another run had written ${key} in step ${cover.step}. Make ` +
      `${key} a collection(), whose entries are taken back one by one, or use status().`;
  }
};

const lostUpdate: Hint = ({ blamed, writes }) => {
  for (const { key, by, step } of blamed) {
    const lost = writes.find((write) =>
      write.key === key && write.by && write.by !== by && write.step > by.from && write.step < step
    );
    if (!lost) continue;
    return `${by.resolver} wrote ${key} in step ${step}, over what ${lost.by!.resolver} had ` +
      `written in step ${lost.step}, while it waited. If it read ${key} before its await, read ` +
      "it after. Or keep the runs apart, with concurrency: 1 or a key for each in a collection.";
  }
};

const staleAnswer: Hint = ({ blamed, writes, scenes, evidence }) => {
  for (const { key, by, step } of blamed) {
    const changes = writes.filter((write) =>
      !write.by && write.key !== key && write.step > by.from && write.step < step
    );
    const change = changes.findLast((write) => evidence.has(write.key)) ??
      changes.findLast((write) => scenes[write.step].step!.kind === "action");
    if (!change) continue;
    const { title, step: cause } = scenes[change.step];
    return `${by.resolver} started ${inStep(by.from)} and wrote ${key} in step ${step}, although ` +
      `${cause?.kind === "action" ? title : "something else"} had changed ${change.key} in step ` +
      `${change.step}. A run goes on while its requirement is wanted, and also once it has set a ` +
      `flag that its constraint reads. To start it afresh, give ${by.resolver} cancel: "stale" ` +
      `and have it or its constraint read ${change.key}. Or put ${change.key} in the ` +
      "requirement, and use status() in place of any flag.";
  }
};

const leftBehind: Hint = ({ blamed, scenes }) => {
  for (const { key, text, by, step } of blamed) {
    const reload = scenes.slice(step).find(({ step }) => step?.kind === "reload");
    const wrote = `${by.resolver} set ${text} ${inStep(step)}`;
    if (by.end?.how === "failed") {
      return `${wrote}, and failed in step ${by.end.step} without setting it back. Use ` +
        "status(type).isLoading in place of a flag, or reset the flag in a finally block.";
    }
    if (!by.end && reload) {
      return `${wrote}, and that was saved, but the run ended with the page in step ` +
        `${reload.number}. Use status(type).isLoading in place of a flag, or exclude ${key} ` +
        "from persistence.";
    }
  }
};

const starved: Hint = ({ runs, scenes }) => {
  for (const { resolver } of runs) {
    const own = runs.filter((run) => run.resolver === resolver);
    const cut = own.filter(({ end }) =>
      end?.how === "cancelled" && scenes[end.step].step?.kind === "timer"
    );
    if (cut.length < 2 || own.some(({ end }) => end?.how === "done")) continue;
    return `${resolver} was cancelled by a timer in steps ${cut[0].end!.step} and ` +
      `${cut[1].end!.step}, and never finished: a server that is slower than the timer starves ` +
      "it. To poll, give the constraint every: ms, which waits for each run to end.";
  }
};

const gaveUp: Hint = ({ runs, isSettled }) => {
  if (!isSettled) return;
  const last = runs.findLast((run) =>
    run.end?.how === "failed" && runs.findLast(({ resolver }) => resolver === run.resolver) === run
  );
  return last &&
    `${last.resolver} failed in step ${last.end!.step}, and does not run again until it is ` +
      "retried or its inputs change. Faults can outlast any retry, so if the app shows the error, " +
      "let the rule allow for it, as with system.status(type).hasError.";
};

const notReloaded: Hint = ({ runs, scenes, effects, evidence, isSettled }) => {
  if (!isSettled) return;
  for (const [key, value] of evidence) {
    // A query's loads bear the name of its fact. One that was given is in no story.
    const load = runs.findLast(({ resolver }) => key.startsWith(`${resolver}[`));
    const read = load?.end && scenes[load.end.step].request;
    const change = effects.findLast(({ name, effectAt }) =>
      name !== read?.name && effectAt! > (read?.effectAt ?? 0)
    );
    if (!change || !key.endsWith("]") || !value.startsWith("{ data: ")) continue;
    return `${key} was loaded before ${change.label} took effect in step ${change.effectAt}, ` +
      "and not again. If that call changes it, list it in the mutation's invalidates.";
  }
};

const notFollowed: Hint = ({ served, runs, evidence, isSettled }) => {
  if (!isSettled) return;
  for (const [key, value] of evidence) {
    const query = served.find((name) => key.startsWith(`${name}[`));
    if (!query || value !== "undefined" || runs.some((run) => run.resolver === query)) continue;
    return `${key} was never loaded. A query loads only while it is followed, and a rule does ` +
      'not follow it. Subscribe in "setup" to a derivation that reads it, as a component would.';
  }
};

/** The more telling shapes come first. */
const HINTS = [
  repeatedEffect,
  overtaken,
  crossed,
  keptByAnother,
  lostUpdate,
  staleAnswer,
  leftBehind,
  starved,
  gaveUp,
  notFollowed,
  notReloaded,
];

/** What to change, if a story in which a user's rule is broken has a known shape. */
export function hintFor(story: Story, isSettled: boolean): string | undefined {
  const writes = story.scenes.flatMap(({ notes, number: step }) =>
    notes.flatMap((note) => note.kind === "write" && !note.isUndone ? { ...note, step } : [])
  );
  // The hints compare pairs, and in so long a story some pair would fit by chance.
  if (writes.length + story.requests.length + story.runs.length > 1000) return;
  const read = [...story.evidence.keys()];
  const blamed = read.map((key) => writes.findLast((write) => write.key === key))
    .filter((write) => write?.by) as Case["blamed"];
  const readsWorld = read.some((key) => key.startsWith(SERVICES));
  const applied = story.requests.filter(({ effectAt }) => readsWorld && effectAt);
  // A world that keeps its state in closures shows no change, and then any call may be one.
  const changes = applied.filter(({ isChange }) => isChange);
  const effects = changes.length > 0 ? changes : applied;
  for (const hint of HINTS) {
    const text = hint({ ...story, writes, blamed, effects, isSettled });
    if (text) return text;
  }
}
