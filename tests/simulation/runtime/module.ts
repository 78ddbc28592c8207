/** Turns a program into a real module. */

import { createModule, hasPassed, t } from "@setpoint/core";
import { type Constraint, type Facts, INITIAL, type Reaction, type Value } from "./program.ts";
import { resolverFor } from "./resolver.ts";
import type { Subject } from "./subject.ts";
import { holds, type Read, required, requirementOf } from "./wants.ts";
import type { World } from "./world.ts";

type Values = Record<string, Value>;

/** What a failing event throws. */
export const REJECTED = new Error("rejected");

const schema = {
  facts: Object.fromEntries(
    Object.entries(INITIAL).map(([key, value]) => [
      key,
      typeof value === "object"
        ? t.array<number>().default(() => [...value])
        : typeof value === "number"
        ? t.number().default(value)
        : t.boolean().default(value),
    ]),
  ),
};

const derive = {
  aCopy: (facts: Facts) => facts.a,
  bCopy: (facts: Facts) => facts.b,
  idsCopy: (facts: Facts) => facts.ids,
  summary: (facts: Facts, derive: Facts) => summaryOf(facts, derive.aCopy),
};

/** A derivation whose dependencies change with the facts. */
export function summaryOf(facts: Facts, a = facts.a): string {
  return `${a} ${facts.busy ? facts.draft : facts.answer} ${facts.X1}`;
}

const events = {
  set(facts: Values, { set, fails }: { set: Facts; fails: boolean }): void {
    Object.assign(facts, set);
    if (fails) throw REJECTED;
  },
};

export function moduleFor(world: World, subject: Subject): never {
  const names = world.program.constraints.map(({ name }) => name);
  const constraints: Record<string, object> = {};
  const effects: Record<string, object> = {};
  for (const constraint of world.program.constraints) {
    constraints[constraint.name] = constraintFor(world, subject, constraint, names);
  }
  world.program.reactions.forEach((reaction, index) => {
    if (reaction.kind !== "listener") effects[index] = effectFor(world, subject, reaction, index);
  });
  const resolvers = { x: resolverFor(world, subject, "X"), y: resolverFor(world, subject, "Y") };
  const definition = { schema, derive, events, constraints, resolvers, effects };
  return createModule("subject", definition as never) as never;
}

function constraintFor(world: World, subject: Subject, constraint: Constraint, names: string[]) {
  const { on, derived, async, after, debounce, priority, every } = constraint;
  const reader = (facts: Facts, derive: Facts): Read => (key) =>
    key === "isDue"
      ? hasPassed(facts.dueAt as number)
      : derived && key === on
      ? derive[`${key}Copy`]
      : facts[key];
  const when = (facts: Facts, derive: Facts) => holds(constraint, reader(facts, derive));

  function ask(facts: Facts, derive: Facts): Promise<boolean> {
    world.unheard++;
    let verdict: () => boolean;
    try {
      const answer = when(facts, derive);
      verdict = () => answer;
    } catch (error) {
      verdict = () => {
        throw error;
      };
    }
    return new Promise<void>((answer) => {
      if (async === "soon" || world.isPrompt) answer();
      else world.questions.push({ subject, constraint, answer });
    }).then(verdict);
  }

  return {
    when: async ? ask : when,
    require(facts: Facts, derive: Facts) {
      const list = required(constraint, reader(facts, derive)).map(requirementOf);
      return list.length === 1 && on !== "ids" ? list[0] : list;
    },
    after: after?.filter((name) => names.includes(name)),
    debounce,
    priority,
    every,
  };
}

function effectFor(world: World, subject: Subject, reaction: Reaction, index: number): object {
  const { kind, on } = reaction;
  const cleanUp = () => void world.effects--;
  function run(facts: Values): unknown {
    world.effects++;
    subject.heard[index] = facts[on];
    if (kind === "effect") return react(world, subject, reaction, facts), cleanUp;
    return Promise.resolve().then(() => (react(world, subject, reaction, facts), cleanUp));
  }
  // The rules read every fact, which a sync effect would otherwise follow.
  return { run, deps: kind === "effect" ? [on] : undefined };
}

/** Makes a reaction's writes, through the facts that it was given. */
export function react(world: World, subject: Subject, reaction: Reaction, facts: Values): void {
  if (subject.isRemoved || world.isDestroyed || !world.spend(reaction)) return;
  world.log?.(`    the ${reaction.kind} on ${subject.prefix}${reaction.on} writes`);
  for (const [key, value] of Object.entries(reaction.set)) {
    world.write(subject, { [key]: value }, () => facts[key] = value);
  }
}
