import { createSystem, type SystemView, type TypesOf } from "@setpoint/core";
import { connectSystem } from "@setpoint/core/worker";
import { wrap } from "comlink";
import { type counter, heavy } from "./modules.ts";
import type { Exposed } from "./worker.ts";

const spawn = (name: string) => new Worker("/worker.js", { type: "module", name });
const pause = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));

/** Changes a fact every 50 ms, as typing would, and shows the derivation in the page. */
async function type(system: SystemView<TypesOf<typeof heavy>>, changes: number): Promise<void> {
  const stop = system.watch("answer", (answer) => document.body.textContent = `${answer}`);
  for (let i = 0; i < changes; i++) {
    system.facts.n++;
    await pause(50);
  }
  await system.settle();
  stop();
  if (document.body.textContent !== `${system.facts.n * 2}`) throw new Error("A change was lost");
}

const local = createSystem({ module: heavy });
const remote = connectSystem<typeof heavy>(spawn("heavy"));
const mirror = connectSystem<typeof counter>(spawn("counter"));
const comlink = wrap<Exposed>(spawn("comlink"));

const carriers = {
  async mirror(events: number): Promise<number> {
    const { events: { add }, settle, facts } = await mirror;
    for (let i = 0; i < events; i++) add({ by: 1 });
    await settle();
    return facts.count;
  },
  comlink(events: number): Promise<number> {
    const { add } = comlink;
    for (let i = 0; i < events; i++) add({ by: 1 });
    return comlink.settle();
  },
};

export const bench = {
  ready: async () => void await Promise.all([remote, mirror]),
  typeOnPage: (changes: number) => type(local, changes),
  typeInWorker: async (changes: number) => type(await remote, changes),
  /** The time from the first of `events` calls, all in one tick, until the result is in the page. */
  async burst(carrier: keyof typeof carriers, events: number): Promise<number> {
    const before = await carriers[carrier](0);
    const start = performance.now();
    const after = await carriers[carrier](events);
    const elapsed = performance.now() - start;
    if (after !== before + events) throw new Error(`${carrier} lost events`);
    return elapsed;
  },
};

Object.assign(globalThis, { bench });
