import type { System } from "../../contract/mod.ts";
import { depsOf, Fact, factsAmong, release, sourcesOf, track, watcher } from "../../graph/mod.ts";
import { isRecord } from "./fake_services.ts";
import { show, showArguments } from "./show.ts";
import type { Rule } from "./types.ts";

/** The prefix of the keys for what a rule reads from the fake services. */
export const SERVICES = "services.";

/** How many characters to show of a value that the rule read. It is more than for other values. */
const LENGTH = 400;

/** Runs a rule again to list what it reads: facts, derivations and the fake services. */
export function readsOfRule(
  rule: Rule<System, object>,
  system: System,
  fakes: object,
): Map<string, string> {
  const serviceReads = new Map<string, string>();
  const node = watcher("rule", () => {});
  try {
    const services = spyOn(fakes, SERVICES, serviceReads);
    track(node, () => rule(system.facts, { derive: system.derive, services, system }), false);
  } catch {
    // The rule only throws because of the spy. What it has read so far is still worth showing.
  }
  // Derivations are listed first. The states of queries and mutations count as derivations.
  const derived = depsOf(node).filter(({ run, owner }) => run && !(owner instanceof Fact));
  // If the rule read a collection's keys, show the whole collection.
  const facts = factsAmong(sourcesOf(node))
    .map((fact) => fact.key.endsWith(".size") ? fact.parent ?? fact : fact);
  const ruleReads = new Map([
    ...derived.map(({ name, value }) => [name, show(value, LENGTH)] as const),
    ...facts.map(({ key, shown }) => [key, show(shown, LENGTH)] as const),
    ...serviceReads,
  ]);
  release(node);
  return ruleReads;
}

function spyOn(object: object, prefix: string, seen: Map<string, string>): object {
  return new Proxy(Object.create(object), {
    get(_, name) {
      const key = prefix + String(name);
      const value = Reflect.get(object, name);
      if (typeof value === "function") {
        return (...args: unknown[]) => {
          const result = Reflect.apply(value, object, args);
          seen.set(`${key}(${showArguments(args, 60)})`, show(result, LENGTH));
          return result;
        };
      }
      if (isRecord(value) && holdsFunctions(value)) return spyOn(value, `${key}.`, seen);
      seen.set(key, show(value, LENGTH));
      return value;
    },
  });
}

/** Whether an object is a service, whose members are listed one by one, rather than data. */
function holdsFunctions(object: object): boolean {
  return object.constructor !== Object ||
    Object.values(object).some((member) => typeof member === "function");
}
