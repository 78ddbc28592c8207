import type { Random } from "../kit/mod.ts";
import { FLAGS, QUEUED, RESULTS, SIGNED, TYPES } from "./program.ts";
import type { Action, Constraint, Facts, Program, Reaction, Resolver, Step } from "./program.ts";

import { isList } from "./wants.ts";

const NAMES = ["first", "second", "third"];

/** Draws from all features at once. Some programs have few of them, and some have many. */
export function generate(random: Random): Program {
  const density = random.pick([0.1, 0.2, 0.35]);
  const often = (weight = 1) => random.chance(density * weight);
  const resolvers = { X: resolver(random, often), Y: resolver(random, often) };
  const program: Program = {
    constraints: random.list(1, 3, (index) => constraint(random, often, index, resolvers)),
    resolvers,
    reactions: often(1.5) ? random.list(1, 2, () => reaction(random)) : [],
    steps: [],
  };
  if (often()) program.modules = true;
  if (often()) program.rows = true;
  if (often(0.25)) program.mirror = true;
  if (often(1.5)) program.travel = random.pick(["debug", "history"]);
  if (often()) program.watched = true;
  const weights = weigh(program, often);
  program.steps = random.list(4, 24, () => {
    const step: Step = action(random, random.weighted(weights), program);
    if (program.modules && random.chance(0.3)) step.guest = true;
    if (often()) step.hurry = random.pick([0, 0, 1, 2, 3]);
    if (weights.answer && random.chance(0.5)) step.hold = true;
    if (often(0.3)) step.peek = true;
    return step;
  });
  return program;
}

type Often = (weight?: number) => boolean;

function resolver(random: Random, often: Often): Resolver {
  const it: Resolver = { reads: random.pick(["a", "a", "b"]) };
  if (often()) it.pace = random.pick(["sync", "soon"]);
  if (random.chance(0.5)) it.raises = random.pick(["busy", "busy", "saving"]);
  if (it.raises && random.chance(0.5)) it.tidy = true;
  if (often(0.5)) it.swallows = true;
  if (often(0.5)) it.takes = random.pick(["first", "last"]);
  if (often(0.5)) it.stamps = true;
  if (often(0.5)) it.commits = random.pick(["draft", "draft", "all"]);
  if (often(0.3)) it.requeues = true;
  if (often(0.3)) it.lingers = true;
  if (often(0.5)) it.meddles = assignment(random);
  if (random.chance(0.6)) it.cancel = random.pick(["withdrawn", "stale", "stale", "never"]);
  if (often(1.5)) it.attempts = random.int(2, 3);
  if (often()) it.timeout = 40;
  if (often()) it.concurrency = random.int(1, 2);
  if (often(0.5)) it.rateLimit = { runs: random.int(1, 2), perMs: 30 };
  if (often()) {
    it.batch = {};
    if (random.chance(0.4)) it.batch.maxSize = 2;
    if (random.chance(0.5)) it.batch.partial = true;
  }
  return it;
}

function constraint(
  random: Random,
  often: Often,
  index: number,
  resolvers: Program["resolvers"],
): Constraint {
  const type = random.pick(TYPES);
  const { reads, raises, stamps } = resolvers[type];
  const it: Constraint = {
    name: NAMES[index],
    on: random.pick([reads, reads, "a", "b", "ids", "queue"]),
    type,
  };
  if (isList(it) && random.chance(0.5)) it.each = true;
  if (often(0.7)) it.both = true;
  if (!isList(it) && random.chance(it.on === reads ? 0.4 : 0.1)) it.bare = true;
  if (often()) it.always = true;
  if (raises && random.chance(0.85)) it.unless = raises;
  else if (often(0.5)) it.unless = random.pick(FLAGS);
  if (stamps ? random.chance(0.8) : often(0.3)) it.timed = true;
  if (often()) it.derived = true;
  if (often(0.2)) it.fragile = true;
  if (often()) it.async = random.pick(["soon", "late", "late"]);
  if (index > 0 && often(1.5)) it.after = [NAMES[random.int(0, index - 1)]];
  if (often()) it.debounce = 15;
  if (often()) it.priority = random.int(1, 2);
  if (often(0.5)) it.every = 500;
  return it;
}

function reaction(random: Random): Reaction {
  return {
    kind: random.pick(["effect", "asyncEffect", "listener"]),
    on: random.pick(["a", "ids", "busy", "busy", "X1", "Y1", ...SIGNED]),
    set: assignment(random),
  };
}

function assignment(random: Random): Facts {
  switch (random.weighted({ a: 5, b: 3, ids: 2, queue: 2, result: 2, refresh: 2, draft: 1 })) {
    case "a":
      return { a: random.int(0, 3) };
    case "b":
      return { b: random.int(0, 3) };
    case "ids":
      return { ids: random.some([1, 2, 3], 0.6) };
    case "queue":
      return { [random.pick(QUEUED)]: random.chance(0.6) };
    case "result":
      return { [random.pick(RESULTS)]: random.chance(0.3) };
    case "refresh":
      return Object.fromEntries(random.some(RESULTS, 0.7).map((key) => [key, false]));
    case "draft":
      return { draft: -random.int(1, 9) };
  }
}

function weigh({ constraints, ...program }: Program, often: Often): Record<Action["do"], number> {
  const [stops, saves, mutates, runs] = [often(2), often(), often(), often()].map(Number);
  return {
    write: 8,
    batch: 1,
    event: 1,
    failingEvent: 0.5,
    remoteWrite: program.mirror ? 2 : 0,
    mutate: 3 * mutates,
    rollback: mutates,
    run: 3 * runs,
    abandon: runs,
    reply: 7,
    fail: 4,
    progress: 1,
    answer: constraints.some((each) => each.async === "late") ? 2 : 0,
    wait: 4,
    postpone: constraints.some((each) => each.timed) ? 1 : 0,
    toggle: often() ? 2 : 0,
    undo: program.travel ? 2 : 0,
    redo: program.travel ? 1 : 0,
    stop: stops,
    start: 3 * stops,
    retry: 1,
    outage: program.resolvers.X.pace || program.resolvers.Y.pace ? 1.5 : 0,
    save: 1.5 * saves,
    restore: 1.5 * saves,
    guest: program.modules ? 2 : 0,
  };
}

function action(random: Random, kind: Action["do"], { constraints }: Program): Action {
  switch (kind) {
    case "write":
    case "remoteWrite":
      return { do: kind, set: assignment(random) };
    case "batch":
    case "event":
    case "failingEvent":
      return { do: kind, set: { ...assignment(random), ...assignment(random) } };
    case "mutate": {
      const key = random.pick(["a", "a", "b", "draft"]);
      const set = { [key]: key === "draft" ? -random.int(10, 99) : random.int(0, 3) };
      return { do: kind, set, type: random.pick(TYPES) };
    }
    case "reply":
    case "fail":
    case "progress":
    case "answer":
    case "abandon":
      return { do: kind, nth: random.int(0, 3) };
    case "wait":
      return { do: kind, ms: random.pick([5, 10, 15, 20, 20, 40, 40, 500]) };
    case "postpone":
      return { do: kind, ms: random.pick([12.5, 30.5]) };
    case "toggle":
      return { do: kind, name: random.pick(constraints).name };
    case "run":
      return { do: kind, name: random.pick(["X1", "X2", "Y1", "Y2", "X"]) };
    case "undo":
    case "redo":
      return { do: kind, steps: random.int(1, 2) };
    default:
      return { do: kind };
  }
}
