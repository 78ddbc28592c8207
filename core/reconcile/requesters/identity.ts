import type { Requirement } from "../../contract/mod.ts";
import { SetpointError } from "../../error.ts";
import { valueKey } from "../../graph/mod.ts";
import { type Resolver, resolverFor } from "../resolver.ts";
import type { Scope } from "../scope.ts";

/** A requirement with its identity and the resolver that handles it. */
export interface Identified {
  id: string;
  requirement: Requirement;
  /** How many fields the requirement has. */
  size: number;
  resolver: Resolver | undefined;
}

/**
 * Works out what a constraint asked for. The id is `resolver:key` if the resolver has a `key`, and
 * else the type and the payload by value, as in `LOAD{"id":1}`; either follows the module's prefix.
 * Durable systems store ids, so their form must not change.
 */
export function identify(scope: Scope, requirement: Requirement): Identified {
  const type = typeOf(requirement);
  const names = Object.keys(requirement);
  const resolver = resolverFor(scope, requirement);
  const id = resolver?.spec.key
    ? `${resolver.id}:${resolver.spec.key(requirement)}`
    : scope.prefix + type + payloadKey(requirement, names);
  return { id, requirement, size: names.length, resolver };
}

/** A requirement's type. Throws if what was `given` has none. */
export function typeOf(given: unknown): string {
  const type = (given as Requirement | undefined)?.type;
  if (typeof type === "string") return type;
  throw invalidRequirement(`A requirement needs a string "type", but got ${valueKey(given)}.`);
}

export function invalidRequirement(message: string): SetpointError {
  return new SetpointError("INVALID_REQUIREMENT", message);
}

/** How far down the last list a member is looked for, past those that may have left. */
const LOOKAHEAD = 16;

/**
 * Identifies a list, less its blanks. Most lists are the `last` one with little changed, so a member
 * that is found there, field for field, is not identified again.
 */
export function identifyAll(
  scope: Scope,
  list: readonly Requirement[],
  last: readonly Identified[],
): Identified[] {
  const identified = new Array<Identified>(list.length);
  let count = 0;
  let from = 0;
  let misses = 0;
  for (const requirement of list) {
    if (!requirement) continue;
    // A list that is all new is not searched for long.
    const end = Math.min(from + (misses > LOOKAHEAD ? 1 : LOOKAHEAD), last.length);
    let at = from;
    while (at < end && !hasSameFields(requirement, last[at])) at++;
    misses = at < end ? 0 : misses + 1;
    if (at < end) from = at + 1;
    identified[count++] = at < end ? last[at] : identify(scope, requirement);
  }
  identified.length = count;
  return identified;
}

/** Whether a requirement is more than its type. */
export function hasPayload({ requirement }: Identified): boolean {
  for (const name in requirement) if (name !== "type") return true;
  return false;
}

/** One object may have been changed in place, so it is not taken for the same as itself. */
function hasSameFields(a: Requirement, { requirement: b, size }: Identified): boolean {
  let count = 0;
  for (const name in a) {
    const value = a[name];
    // With `type` read apart, the other lookup mostly sees one name, which V8 then makes quick.
    if (value !== (name === "type" ? b.type : b[name]) || value === undefined) return false;
    count++;
  }
  return count === size && a !== b;
}

/** The name that last came first in a payload, and how that id began. Most payloads have one name. */
let lastName: string | undefined;
let lastOpening = "";

/** The part of an id that stands for the payload. */
export function payloadKey(
  requirement: Requirement,
  names: string[] = Object.keys(requirement),
): string {
  if (names.length > 2) names.sort();
  let key = "";
  for (const name of names) {
    if (name === "type") continue;
    const value = requirement[name];
    if (!key && name !== lastName) {
      lastName = name;
      lastOpening = `{${valueKey(name)}:`;
    }
    key = key ? `${key},${valueKey(name)}:` : lastOpening;
    // V8 keeps the text that `String` makes of a number, so that would outlive young collections.
    key += Number.isFinite(value) ? JSON.stringify(value) : valueKey(value);
  }
  return key && `${key}}`;
}
