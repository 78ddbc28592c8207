/** C3: a program ends each step with an async `when` as it does with a sync one. */

import { check, type Random } from "../kit/mod.ts";
import { generate } from "./generate.ts";
import { Play } from "./play.ts";
import { KEYS, type Program, SIGNED, type Step } from "./program.ts";
import { isList } from "./wants.ts";

/** These depend on when passes come, and an answer rightly comes in a later one. */
const BY_PASS: Step["do"][] = [
  "undo",
  "redo",
  "mutate",
  "rollback",
  "remoteWrite",
  "answer",
  "run",
];

/** Until a run has heard its fate, `retry()` passes it by, a snapshot hides it, and `start()` saves it. */
const BY_VERDICT: Step["do"][] = ["retry", "save", "start"];

/** A program in which nothing races with the answers: one constraint, and nothing that reacts to runs. */
export function generateTwin(random: Random): Program {
  const { constraints: [constraint], resolvers, reactions, steps, rows } = generate(random);
  delete constraint.async;
  delete constraint.fragile;
  // Which member of a list takes a flag next depends on whether a pass comes before a return.
  if (isList(constraint) || constraint.both) delete constraint.unless;
  // What becomes due in one moment may start in any order, so none of it may queue or share a flag.
  for (const resolver of Object.values(resolvers)) {
    delete resolver.concurrency;
    delete resolver.rateLimit;
    delete resolver.batch?.maxSize;
    if (constraint.both) delete resolver.raises;
    // With a sync `when`, what its last write makes wanted starts before it has returned.
    delete resolver.meddles;
  }
  return {
    constraints: [constraint],
    resolvers,
    rows,
    reactions: reactions.filter(({ kind, on }) => kind === "listener" && on === "a"),
    steps: steps.filter((step) => !BY_PASS.includes(step.do))
      .map(({ hurry: _, hold: __, ...step }) =>
        random.chance(0.5) ? { ...step, hold: true } : step
      ),
  };
}

export async function playTwins(program: Program, log?: (line: string) => void): Promise<void> {
  /** After each step of the sync twin: how it stood, and whether it had called a resolver. */
  const record: { picture: string; hasCalled: boolean }[] = [];

  log?.("With a sync when:");
  const sync = new Play(program, log);
  await sync.around(async () => {
    await sync.pause();
    for (const step of program.steps) {
      const before = callsOf(sync).length;
      await sync.step(step);
      record.push({ picture: pictureOf(sync), hasCalled: callsOf(sync).length > before });
    }
  });

  log?.("With an async when:");
  const constraints = program.constraints.map((each) => ({ ...each, async: "late" as const }));
  const late = new Play({ ...program, constraints }, log);
  await late.around(async () => {
    await late.pause();
    for (const [index, { picture, hasCalled }] of record.entries()) {
      const step = program.steps[index];
      // An answer that is put off past a start, or while time passes, puts that start off too.
      const isWait = step.do === "wait";
      if (isWait || BY_VERDICT.includes(step.do)) await late.pause();
      late.world.isPrompt = isWait;
      const hold = step.hold && !hasCalled && index < record.length - 1 || undefined;
      await late.step({ ...step, hold });
      if (late.world.questions.length > 0) continue;
      const actual = pictureOf(late);
      check(
        actual === picture,
        "C3: an async when gives the outcomes of a sync one",
        () => `\n  sync:  ${picture}\n  async: ${actual}`,
      );
    }
  });
}

function callsOf({ world }: Play): string[] {
  return world.subjects[0].runs.flatMap(({ attempts }) => attempts.map(({ names }) => `${names}`))
    .sort();
}

function pictureOf(play: Play): string {
  const { facts } = play.world.subjects[0].timeline.now;
  const shown = KEYS.filter((key) => facts[key] && !SIGNED.includes(key as "draft"));
  const unmet = play.world.isRunning ? play.stage.system.inspect().unmet : [];
  return [
    shown.map((key) => `${key}=${facts[key]}`).join(" "),
    unmet.map(({ id, state }) => `${id} ${state}`).sort().join(", "),
    `called for ${callsOf(play).join(" ")}`,
  ].join("; ");
}
