import type { System } from "../../contract/mod.ts";
import { depsOf, Fact, factsAmong, release, sourcesOf, track, watcher } from "../../graph/mod.ts";
import { show, showArguments } from "./show.ts";
import type { Rule } from "./types.ts";
import { isRecord } from "./world.ts";

/** The key of all that a rule reads of the fake world begins with this. */
export const SERVICES = "services.";

/** What a rule read is the heart of a failure, so more of it is shown than of other values. */
const LENGTH = 400;

/** Asks a rule again, to learn what it reads: facts, through derivations too, and the world. */
export function evidenceOf(
  rule: Rule<System, object>,
  system: System,
  fakes: object,
): Map<string, string> {
  const ofWorld = new Map<string, string>();
  const node = watcher("rule", () => {});
  try {
    const services = spyOn(fakes, SERVICES, ofWorld);
    track(node, () => rule(system.facts, { derive: system.derive, services, system }), false);
  } catch {
    // It has been broken without the spy, so what it has read up to here will do.
  }
  // Derivations come first, and so does what a query or a mutation shows.
  const derived = depsOf(node).filter(({ run, owner }) => run && !(owner instanceof Fact));
  // Whoever reads the keys of a collection is shown all of it.
  const facts = factsAmong(sourcesOf(node))
    .map((fact) => fact.key.endsWith(".size") ? fact.parent ?? fact : fact);
  const evidence = new Map([
    ...derived.map(({ name, value }) => [name, show(value, LENGTH)] as const),
    ...facts.map(({ key, shown }) => [key, show(shown, LENGTH)] as const),
    ...ofWorld,
  ]);
  release(node);
  return evidence;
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

/** Whether an object is a service, whose parts count one by one, and not a piece of data. */
function holdsFunctions(object: object): boolean {
  return object.constructor !== Object ||
    Object.values(object).some((member) => typeof member === "function");
}
