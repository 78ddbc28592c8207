import {
  ACCESS,
  type Access,
  asReaction,
  recordIn,
  type Snapshot,
  visible,
  write,
} from "../graph/mod.ts";
import { LONG } from "../scheduler/mod.ts";
import type { Instance } from "../store/mod.ts";
import type { Values } from "../module/mod.ts";
import { type Trail, withTrail, writing } from "./trail.ts";

/** Makes a write in the name of one run of an effect. */
export type Carrier = (write: () => unknown) => unknown;

/**
 * Has a run's writes carry its trail, also after an `await`. A loop runs its effects anew in each
 * round. So one run that writes on through many `passes` has a socket or a timer, and brings news.
 */
export function carrierOf(trail: Trail, passes: { readonly value: number }): Carrier {
  let occasions = 0;
  let last: number | undefined;
  return (fn) => {
    if (writing === trail) return fn();
    if (last !== (last = passes.value)) occasions++;
    return occasions > LONG ? fn() : asReaction(() => withTrail(trail, true, fn));
  };
}

/** Facts whose writes go through `carry`. */
export function writingAs(carry: Carrier, { facts, factsByName }: Instance): Values {
  const access: Access = {
    noteRead() {},
    tryWrite: (fact, value) => carry(() => write(fact, value)),
  };
  return new Proxy(facts, {
    get: (_, name) =>
      name === ACCESS ? access : factsByName.get(name)?.bind?.(access) ?? facts[name as string],
    set: (_, name, value) => (carry(() => facts[name as string] = value), true),
  });
}

/** A module's facts as they were in `snapshot`. Reading one tracks the fact. */
export function asOf(state: Snapshot, instance: Instance): Values {
  return new Proxy(instance.facts, {
    get(facts, name) {
      const now = facts[name as string];
      const fact = instance.factsByName.get(name);
      const record = fact && recordIn(state, fact);
      return fact ? record?.view?.() ?? visible(record?.value) : now;
    },
    set: () => false,
  });
}
