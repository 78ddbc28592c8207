import { assertEquals } from "@std/assert";
import { createOptimistic } from "../../../core/observe/mod.ts";
import { editor, gate } from "../frameworks/modules.ts";
import { wired } from "./setup.ts";

const JOBS = ["a", "b", "c"];

for (const timing of ["in one tick", "while the answers are on their way"]) {
  for (const failing of JOBS) {
    Deno.test(`of updates made ${timing}, only the failed one goes: ${failing}`, async () => {
      const server = gate<string>();
      using env = await wired({ module: editor, services: { save: server.call } });
      const { mirror, system, wire } = env;
      const { mutate } = createOptimistic(() => mirror, ["SAVE"]);
      for (const job of JOBS) {
        mutate(() => mirror.facts.doc = { ...mirror.facts.doc, [job]: 1 });
        mirror.events.save(job);
        if (timing !== "in one tick") await wire.page.deliver();
      }
      await wire.drain();
      for (const job of JOBS) {
        if (job === failing) server.reject(job, new Error("no"));
        else server.resolve(job);
        await env.poll();
      }
      const kept = JOBS.filter((job) => job !== failing);
      assertEquals([Object.keys(mirror.facts.doc), Object.keys(system.facts.doc)], [kept, kept]);
    });
  }
}
