import type { System } from "../../contract/system.ts";
import { factsAmong } from "../../graph/fact.ts";
import { release, sourcesOf, track, watcher } from "../../graph/node.ts";
import { show } from "./show.ts";
import type { Rule } from "./types.ts";
import { isRecord } from "./world.ts";

/** The key of all that a rule reads of the fake world begins with this. */
export const SERVICES = "services.";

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
  // Whoever reads the keys of a collection is shown all of it.
  const facts = factsAmong(sourcesOf(node))
    .map((fact) => fact.key.endsWith(".size") ? fact.parent ?? fact : fact);
  release(node);
  return new Map([
    ...facts.map(({ key, shown }) => [key, show(shown)] as const),
    ...ofWorld,
  ]);
}

function spyOn(object: object, prefix: string, seen: Map<string, string>): object {
  return new Proxy(Object.create(object), {
    get(_, name) {
      const key = prefix + String(name);
      const value = Reflect.get(object, name);
      if (typeof value === "function") {
        return (...args: unknown[]) => {
          const result = Reflect.apply(value, object, args);
          seen.set(`${key}(${args.map(show).join(", ")})`, show(result));
          return result;
        };
      }
      if (isRecord(value) && holdsFunctions(value)) return spyOn(value, `${key}.`, seen);
      seen.set(key, show(value));
      return value;
    },
  });
}

/** Whether an object is a service, whose parts count one by one, and not a piece of data. */
function holdsFunctions(object: object): boolean {
  return object.constructor !== Object ||
    Object.values(object).some((member) => typeof member === "function");
}
