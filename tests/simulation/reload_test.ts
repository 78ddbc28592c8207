// C9: orders are placed, fail and are called off while the page reloads at any moment.

import { createModule, createSystem, t } from "@setpoint/core";
import { persistencePlugin } from "@setpoint/core/plugins";
import { check, flush, ManualClock, scenario } from "./kit/mod.ts";

const KINDS = ["place", "callOff", "answer", "fail", "retry", "signIn", "wait", "disk"] as const;

const module = createModule("shop", {
  schema: {
    // An order has no payload, so only its key tells it from the last. `number` is for the checks.
    facts: {
      isPlacing: t.boolean().default(false),
      number: t.number().default(0),
      isSignedIn: t.boolean().default(true),
    },
    services: { send: t.object<(key: string) => Promise<void>>() },
  },
  constraints: { placed: { when: (f) => f.isSignedIn && f.isPlacing, require: { type: "ORDER" } } },
  resolvers: {
    order: {
      requirement: "ORDER",
      cancel: "never",
      async resolve(_, { facts, services, idempotencyKey }) {
        await services.send(idempotencyKey);
        facts.isPlacing = false;
      },
    },
  },
});

scenario({
  name: "reload",
  seeds: 300,
  generate: (random) => ({
    isAsync: random.chance(0.5),
    steps: random.list(4, 30, () => random.pick([...KINDS, "place", "disk", "close", "crash"])),
  }),
  async play({ isAsync, steps }, log) {
    let disk: string | undefined;
    const keyOfOrder = new Map<number, string>();
    const orderOfKey = new Map<string, number>();
    const broken: string[] = [];
    let orders = 0;

    function open(isSignedIn: boolean) {
      const clock = new ManualClock();
      const writes: (() => void)[] = [];
      const calls: PromiseWithResolvers<void>[] = [];
      const setItem = (_: string, text: string) =>
        isAsync ? new Promise<void>((end) => writes.push(() => (disk = text, end()))) : disk = text;
      const storage = { getItem: () => disk, setItem };
      function send(key: string): Promise<void> {
        const { number } = system.facts;
        log?.(`order ${number} is sent as ${key}`);
        if (!disk?.includes(key)) broken.push("the key is saved before the call");
        if ((keyOfOrder.get(number) ?? key) !== key) broken.push("an order keeps its key");
        if ((orderOfKey.get(key) ?? number) !== number) broken.push("a new order has a new key");
        keyOfOrder.set(number, key), orderOfKey.set(key, number);
        calls.push(Promise.withResolvers());
        return calls.at(-1)!.promise;
      }
      const system = createSystem({
        module,
        clock,
        services: { send },
        initialFacts: { isSignedIn },
        errorBoundary: { onError() {} },
        plugins: [persistencePlugin({ key: "shop", storage, exclude: ["isSignedIn"] })],
      });
      system.start();
      return { system, clock, writes, calls };
    }

    let page = open(true);
    for (const step of steps) {
      const { system, system: { facts }, clock, writes, calls } = page;
      log?.(step);
      if (step === "place" && !facts.isPlacing && calls.length === 0) {
        Object.assign(facts, { number: ++orders, isPlacing: true });
      }
      if (step === "callOff") facts.isPlacing = false;
      if (step === "answer") calls.shift()?.resolve();
      if (step === "fail") calls.shift()?.reject(new Error("503"));
      if (step === "retry") system.retry();
      // Signing out would make the order unwanted, and so a new request. A reload may begin so.
      if (step === "signIn") facts.isSignedIn = true;
      if (step === "wait") await clock.advance(100);
      if (step === "disk") writes.shift()?.();
      if (step === "close" || step === "crash") {
        const saved = disk;
        system.destroy();
        while (await flush(), writes.length > 0) writes.shift()!();
        if (step === "crash") disk = saved;
        page = open(orders % 2 === 0);
      }
      await flush();
      check(broken.length === 0, `C9: ${broken[0]}`, () => `${disk}`);
    }
    page.system.destroy();
  },
});
