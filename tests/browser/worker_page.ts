/** What `worker_test.ts` does inside the page. Each scene gives plain data to be checked outside. */
import type { SetpointError } from "@setpoint/core";
import { connectSystem } from "@setpoint/core/worker";
import type { shop } from "../adapters/worker/shop.ts";

type Shop = typeof shop;

const spawn = (mode = "") => new Worker(`/worker.js?mode=${mode}`, { type: "module" });
const outcomeOf = (call: Promise<unknown>) =>
  call.then(() => "resolved", ({ code, message }: SetpointError) => `${code}: ${message}`);

async function connect(mode?: string) {
  const errors: SetpointError[] = [];
  const worker = spawn(mode);
  const mirror = await connectSystem<Shop>(worker, { onError: (error) => errors.push(error) });
  return { worker, mirror, errors };
}

async function pendingAndLater(end: (connected: Awaited<ReturnType<typeof connect>>) => void) {
  const connected = await connect();
  const { mirror, errors } = connected;
  mirror.facts.item = "for ever";
  const pending = outcomeOf(mirror.settle());
  end(connected);
  const outcomes = [await pending, await outcomeOf(mirror.settle())];
  return { outcomes, reported: errors.map(({ code }) => code) };
}

export const scenes = {
  async reconcile() {
    const { mirror, errors } = await connect("slow");
    const counts: number[] = [];
    mirror.watch("count", (count) => counts.push(count));
    mirror.facts.item = "apple";
    mirror.facts.count = -1;
    mirror.events.add({ by: 2 });
    await mirror.settle();
    return { total: mirror.derive.total, counts, reported: errors.map(({ code }) => code) };
  },
  async namespaces() {
    const mirror = await connectSystem<{ left: Shop; right: Shop }>(spawn("namespaced"));
    mirror.events.left.add({ by: 2 });
    mirror.dispatch({ type: "add", by: 1 });
    await mirror.settle();
    return [mirror.derive.left.doubled, mirror.derive.right.doubled];
  },
  async error() {
    const { mirror } = await connect();
    mirror.facts.item = "gone";
    await mirror.settle();
    const { name, message, code, cause } = mirror.status("PRICE").lastError as SetpointError;
    return { name, message, code, cause: cause instanceof RangeError && cause.message };
  },
  async values() {
    const { mirror } = await connect();
    const refusal = outcomeOf((async () => await mirror.events.keep({ node: document.body }))());
    mirror.events.keep(new File(["text"], "notes.txt"));
    await mirror.settle();
    return { refusal: await refusal, text: await (mirror.facts.extra as File).text() };
  },
  crash: () => pendingAndLater(({ mirror }) => mirror.events.crash()),
  terminate: () => pendingAndLater(({ worker }) => worker.terminate()),
  noConnection: () =>
    Promise.all([
      connectSystem(new Worker("/missing.js")),
      connectSystem(spawn("throws")),
      connectSystem(spawn("silent"), { timeout: 20 }),
    ].map(outcomeOf)),
  async close() {
    const mirror = await connectSystem(spawn("closing"));
    mirror.facts.done = true;
    return await outcomeOf(mirror.when(() => false));
  },
};

Object.assign(globalThis, { scenes });
