/**
 * The `facts` that an effect is given.
 *
 * @module
 */
import { ACCESS, type Access, asReaction, write } from "../graph/mod.ts";
import type { Values } from "../module/mod.ts";
import { LONG_CHAIN } from "../scheduler/mod.ts";
import type { Instance, Runtime } from "../store/mod.ts";
import { type Chain, currentChain, withChain } from "./chain.ts";
import type { EffectRunner } from "./effect_runner.ts";

/** Makes a write in the name of one run of an effect. */
export type EffectWriter = (write: () => void) => void;

/**
 * Has a run's writes carry its chain, also after an `await`, and drops them after a `reset()`. A loop
 * runs its effects anew in each round. So one run that goes on writing through many passes has a
 * socket or a timer, and its writes count as the app's input.
 */
export function createWriter(
  chain: Chain,
  runner: EffectRunner,
  { activity }: Runtime,
): EffectWriter {
  const { resets } = runner;
  let passes = 0;
  let lastPass: number | undefined;
  return (fn) => {
    if (runner.resets !== resets) return;
    if (currentChain === chain) return fn();
    if (lastPass !== activity.value) passes++;
    lastPass = activity.value;
    if (passes > LONG_CHAIN) fn();
    else asReaction(() => withChain(chain, true, fn));
  };
}

/** A module's facts, with each write made through `writer`. */
export function writingAs(writer: EffectWriter, { facts, factsByName }: Instance): Values {
  const access: Access = {
    noteRead() {},
    tryWrite: (fact, value) => writer(() => write(fact, value)),
  };
  return new Proxy(facts, {
    get: (_, name) =>
      name === ACCESS ? access : factsByName.get(name)?.bind?.(access) ?? facts[name as string],
    set(_, name, value) {
      writer(() => {
        facts[name as string] = value;
      });
      return true;
    },
  });
}
