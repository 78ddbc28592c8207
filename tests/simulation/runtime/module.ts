/** Turns a program into a real module. */

import { createModule, each, hasPassed } from "@setpoint/core";
import { flat, queueIn, schemaFor, type Values } from "./layout.ts";
import type { Constraint, Facts, Program, Reaction } from "./program.ts";
import { resolverFor } from "./resolver.ts";
import type { Subject } from "./subject.ts";
import { holds, isList, type Read, required, requirementOf } from "./wants.ts";
import type { Witness } from "./witness.ts";
import type { World } from "./world.ts";

/** What a failing event throws. */
export const REJECTED = new Error("rejected");

/** A derivation whose dependencies change with the facts. */
export function summaryOf(facts: Facts, a = facts.a): string {
  return `${a} ${facts.busy ? facts.draft : facts.answer} ${facts.X1}`;
}

/** The parts that do not depend on the world. */
function basicsFor(program: Program): object {
  return {
    schema: schemaFor(program),
    init(facts: object) {
      if (program.rows) Object.assign(flat(program, facts), { Q1: true, Q2: true });
    },
    derive: {
      aCopy: (facts: Facts) => facts.a,
      bCopy: (facts: Facts) => facts.b,
      idsCopy: (facts: Facts) => facts.ids,
      summary: (facts: Facts, derive: Facts) => summaryOf(flat(program, facts), derive.aCopy),
      hasX1: (facts: Facts) => flat(program, facts).X1,
      hasY1: (facts: Facts) => flat(program, facts).Y1,
    },
    events: {
      set(facts: object, { set, fails }: { set: Facts; fails: boolean }): void {
        Object.assign(flat(program, facts), set);
        if (fails) throw REJECTED;
      },
    },
  };
}

/** The name by which to follow a fact. An entry has none, so a derivation stands in for it. */
export function keyOf({ rows }: Program, { on }: Reaction): string {
  return rows && (on === "X1" || on === "Y1") ? `has${on}` : on;
}

export function moduleFor(witness: Witness, subject: Subject): never {
  const { world } = witness;
  const names = world.program.constraints.map(({ name }) => name);
  const constraints: Record<string, object> = {};
  const effects: Record<string, object> = {};
  for (const constraint of world.program.constraints) {
    const build = (item?: number) => constraintFor(world, subject, { ...constraint, item }, names);
    constraints[constraint.name] = constraint.each
      ? eachFor(world.program, constraint, build)
      : build();
  }
  world.program.reactions.forEach((reaction, index) => {
    if (reaction.kind !== "listener") effects[index] = effectFor(world, subject, reaction, index);
  });
  const resolvers = {
    x: resolverFor(witness, subject, "X"),
    y: resolverFor(witness, subject, "Y"),
  };
  const definition = { ...basicsFor(world.program), constraints, resolvers, effects };
  return createModule("subject", definition as never) as never;
}

function eachFor(program: Program, { on, derived }: Constraint, build: (item: number) => object) {
  const items = (facts: Facts, derive: Facts) =>
    on === "ids"
      ? derived ? derive.idsCopy : facts.ids
      : program.rows
      ? facts.queue
      : queueIn(program, facts);
  return each(items as never, (item: unknown) => build(Number(`${item}`.at(-1))) as never);
}

function constraintFor(world: World, subject: Subject, constraint: Constraint, names: string[]) {
  const { on, derived, async, after, debounce, priority, every } = constraint;
  const { program } = world;
  const reader = (facts: Facts, derive: Facts): Read => (key) => {
    if (key === "isDue") return hasPassed(facts.dueAt as number);
    if (key[0] === "Q") return queueIn(program, facts).includes(key);
    return derived && key === on ? derive[`${key}Copy`] : flat(program, facts)[key];
  };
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
      return list.length === 1 && (constraint.item || !isList(constraint)) ? list[0] : list;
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
  function run(given: object): unknown {
    const facts = flat(world.program, given);
    world.effects++;
    subject.heard[index] = facts[on];
    if (kind === "effect") return react(world, subject, reaction, facts), cleanUp;
    return Promise.resolve().then(() => (react(world, subject, reaction, facts), cleanUp));
  }
  // The rules read every fact, which a sync effect would otherwise follow.
  return { run, deps: kind === "effect" ? [keyOf(world.program, reaction)] : undefined };
}

/** Makes a reaction's writes, through the facts that it was given. */
export function react(world: World, subject: Subject, reaction: Reaction, facts: Values): void {
  if (subject.isRemoved || world.isDestroyed || !world.spend(reaction)) return;
  world.log?.(`    the ${reaction.kind} on ${subject.prefix}${reaction.on} writes`);
  for (const [key, value] of Object.entries(reaction.set)) {
    world.write(subject, { [key]: value }, () => facts[key] = value);
  }
}
