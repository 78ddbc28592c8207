import type { Requirement } from "../contract/requirement.ts";
import { SetpointError } from "../error.ts";
import { valueKey } from "../graph/value_key.ts";
import type { Resolver } from "./resolver.ts";
import type { Scope } from "./scope.ts";

/** A requirement with its identity and the resolver that handles it. */
export interface Identified {
  id: string;
  requirement: Requirement;
  resolver: Resolver | undefined;
}

/**
 * Works out what a constraint asked for. The id is `resolver:key` if the resolver has a `key`, and
 * else the type and the payload by value, as in `LOAD{"id":1}`; either follows the module's prefix.
 * Durable systems store ids, so their form must not change.
 */
export function identify(scope: Scope, given: Requirement, bound: object | undefined): Identified {
  const { type } = given;
  if (typeof type !== "string") {
    throw new SetpointError(
      "INVALID_REQUIREMENT",
      `A requirement needs a string "type", but got ${valueKey(given)}.`,
    );
  }
  const requirement = bound ? { ...given, ...bound, type } : given;
  const resolver = scope.resolvers.find((candidate) => candidate.handles(requirement));
  const id = resolver?.spec.key
    ? `${resolver.id}:${resolver.spec.key(requirement)}`
    : scope.prefix + type + payloadKey(requirement);
  return { id, requirement, resolver };
}

const WORD = /^\w*$/;

function payloadKey(requirement: Requirement): string {
  const names = Object.keys(requirement);
  if (names.length > 2) names.sort();
  let key = "";
  for (const name of names) {
    if (name === "type") continue;
    // The same text as `valueKey(name)`, which costs as much as the rest of a small payload.
    const quoted = WORD.test(name) ? `"${name}"` : valueKey(name);
    key += `${key ? "," : "{"}${quoted}:${valueKey(requirement[name])}`;
  }
  return key && `${key}}`;
}
