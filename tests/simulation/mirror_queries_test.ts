/** A socket's changes reach a mirror's query while loads and messages take as long as they like. */
import { createModule } from "@setpoint/core";
import { apply, query } from "@setpoint/core/query";
import { wired } from "../adapters/worker/setup.ts";
import { follow } from "../core/query/support.ts";
import { check, flush, ManualClock, type Random, scenario } from "./kit/mod.ts";

const WEIGHTS = { apply: 5, set: 2, invalidate: 2, serve: 3, respond: 3, toWorker: 4, toPage: 4 };

function generate(random: Random): { steps: (keyof typeof WEIGHTS)[] } {
  return { steps: random.list(1, 40, () => random.weighted(WEIGHTS)) };
}

scenario({
  name: "mirror-queries",
  seeds: 100,
  generate,
  async play({ steps }, log) {
    let server: number[] = [];
    /** A load reads the server at one moment, and responds at a later one. */
    const loads: { read?: number[]; respond(items: number[]): void }[] = [];
    let requests = 0;
    function load(): Promise<number[]> {
      requests++;
      return new Promise((respond) => loads.push({ respond }));
    }
    const list = query(load, { name: "list", staleMs: Infinity });
    const module = createModule("m", { schema: { facts: { list } } });
    using env = await wired({ module, clock: new ManualClock() });
    const { mirror, wire } = env;
    const view = mirror.use(list);
    const { seen } = follow(() => view.get().data);

    function respond(): void {
      const first = loads.shift();
      first?.respond(first.read ?? server);
    }

    for (const [id, step] of steps.entries()) {
      const add = (items: number[]) => items.includes(id) ? items : [...items, id];
      if (step === "apply" || step === "set") server = add(server);
      if (step === "apply") apply(mirror, [list.patchAll(add)]);
      else if (step === "set") view.set(undefined, (items) => items && add(items));
      else if (step === "invalidate") view.invalidate();
      else if (step === "serve" && loads[0]) loads[0].read ??= server;
      else if (step === "respond") respond();
      else if (step === "toWorker") await wire.page.deliver();
      else if (step === "toPage") await wire.worker.deliver();
      await flush();
      const { data } = view.peek();
      log?.(`${step} → ${data}`);
      const shown = `${data?.toSorted((a, b) => a - b) ?? server}`;
      check(
        shown === `${server}`,
        "each change shows at once, and once",
        () => `${data}, not ${server}`,
      );
    }

    do {
      respond();
      await env.poll();
    } while (loads.length > 0);
    const [page, worker] = [view, env.system.facts.list].map((it) =>
      `${it.peek().data?.toSorted((a, b) => a - b)}`
    );
    check(
      page === `${server}` && worker === page,
      "both sides end as the server",
      () => `${page} and ${worker}, not ${server}`,
    );
    const lost = seen.findIndex((items, at) => seen[at - 1]?.some((id) => !items?.includes(id)));
    check(lost < 0, "no change is gone for a moment", () => JSON.stringify(seen));
    const asked = 1 + steps.filter((step) => step === "invalidate").length;
    check(requests <= asked, "a change causes no load", () => `${requests} for ${asked}`);
    check(env.errors.length === 0, "nothing is reported", () => `${env.errors}`);
  },
});
