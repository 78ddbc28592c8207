/** What a program's constraints say. The module under test and the rules both ask here. */

import {
  type Constraint,
  type Facts,
  type Program,
  QUEUED,
  type Type,
  TYPES,
  type Value,
} from "./program.ts";

/** Reads a fact. `"isDue"` says whether `dueAt` has passed. */
export type Read = (key: string) => Value;

/** What a `fragile` constraint throws. */
export const FRAGILE = new Error("a is 3");

const NAMES = { X: ["X", "X1", "X2", "X3"], Y: ["Y", "Y1", "Y2", "Y3"] };

/** A requirement's name: `"X2"`, or `"X"` if it has no payload. */
export function nameOf({ type, id }: { type: string; id?: unknown }): string {
  return NAMES[type as Type][id as number ?? 0];
}

export function requirementOf(name: string): { type: Type; id?: number } {
  const type = name[0] as Type;
  return name.length === 1 ? { type } : { type, id: Number(name[1]) };
}

export function typesOf({ type, both }: Constraint): readonly Type[] {
  return both ? type === "X" ? TYPES : ["Y", "X"] : [type];
}

export function isList({ on }: Constraint): boolean {
  return on === "ids" || on === "queue";
}

/** The ids in the list that a constraint is on. */
export function idsOf({ on }: Constraint, read: Read): readonly number[] {
  return on === "ids" ? read(on) as number[] : [1, 2, 3].filter((id) => read(QUEUED[id - 1]));
}

/** The constraint's `when`. */
export function holds(constraint: Constraint, read: Read): boolean {
  const { on, type, item, always, unless, timed, fragile } = constraint;
  if (fragile && read("a") === 3) throw FRAGILE;
  if (item || !isList(constraint)) {
    const id = item ?? read(on) as number;
    if (id === 0 || !always && read(NAMES[type][id])) return false;
  }
  return !(unless && read(unless)) && (!timed || read("isDue") as boolean);
}

/** The constraint's `require`, as names. */
export function required(constraint: Constraint, read: Read): string[] {
  const { on, item, bare, always } = constraint;
  const names: string[] = [];
  for (const type of typesOf(constraint)) {
    if (item) names.push(NAMES[type][item]);
    else if (!isList(constraint)) names.push(NAMES[type][bare ? 0 : read(on) as number]);
    else {
      for (const id of idsOf(constraint, read)) {
        if (always || !read(NAMES[type][id])) names.push(NAMES[type][id]);
      }
    }
  }
  return names;
}

/** A program's constraints, with those of each item in place of an `each`. */
export function partsOf({ constraints }: Program): Constraint[] {
  return constraints.flatMap((it) => it.each ? [1, 2, 3].map((item) => ({ ...it, item })) : it);
}

/** Whether its item, if it has one, is on its list. */
export function isListed(constraint: Constraint, facts: Facts): boolean {
  return !constraint.item || idsOf(constraint, (key) => facts[key]).includes(constraint.item);
}

/** What it emits, given `read` for its inputs. One that throws emits nothing. */
export function emitted(constraint: Constraint, facts: Facts, read: Read): string[] {
  if (facts[constraint.name] || !isListed(constraint, facts)) return [];
  try {
    return holds(constraint, read) ? required(constraint, read) : [];
  } catch {
    return [];
  }
}

/**
 * Whether flags are used as the manual shows: a resolver raises the flag of every constraint that
 * asks for it, and no other. */
export function isGuarded({ constraints, resolvers }: Program): boolean {
  return constraints.every((constraint) =>
    typesOf(constraint).every((type) => resolvers[type].raises === constraint.unless)
  );
}

/** Whether the program has to come to rest: nor do runs of two constraints fight over a list. */
export function isTame(program: Program): boolean {
  const { constraints, resolvers: { X, Y } } = program;
  return isGuarded(program) &&
    (constraints.length === 1 && !constraints[0].each || !X.takes && !Y.takes);
}
