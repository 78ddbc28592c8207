/** The advice for an app that is made of queries and mutations. */

import { assert, assertMatch } from "@std/assert";
import { createModule, type Loose, t } from "@setpoint/core";
import { mutation, query } from "@setpoint/core/query";
import { explore } from "@setpoint/core/testing";
import { failureOf, unwrapped } from "./support.ts";

function notes(queue?: (id: string) => string): Loose {
  const list = query((_: void, { services }) => services.list());
  const add = mutation((id: string, { services }) => services.add(id), { queue });
  const remove = mutation((id: string, { services }) => services.remove(id), { queue });
  return {
    module: createModule("notes", {
      schema: { facts: { list, add, remove, isWanted: t.boolean().default(false) } },
      derive: { shown: (facts) => facts.list.get().data },
    }),
    services: () => ({
      ids: [] as string[],
      list() {
        return this.ids;
      },
      add(id: string) {
        this.ids.push(id);
      },
      remove(id: string) {
        this.ids = this.ids.filter((other) => other !== id);
      },
    }),
  };
}

const add = ({ facts }: Loose) => facts.isWanted || (facts.isWanted = true, facts.add.send("a"));
const remove = ({ facts }: Loose) => (facts.isWanted = false, facts.remove.send("a"));

Deno.test("calls of two mutations that cross are told to share a queue", async () => {
  const search = (queue?: (id: string) => string) =>
    explore({
      ...notes(queue),
      actions: { add, remove },
      settled: { isGone: (f: Loose, { services }: Loose) => f.isWanted || !services.ids.length },
      depth: 4,
    });
  assertMatch(
    unwrapped(await failureOf(search())),
    /remove\("a"\) was called after add\("a"\), but took effect before it. To make .* have the queue option return/,
  );
  assert((await search((id) => id)).isExhaustive);
});

Deno.test("a mutation that acts twice is not told of an option that it lacks", async () => {
  const error = await failureOf(explore({
    ...notes(),
    actions: { add },
    always: { once: (_: Loose, { services }: Loose) => services.ids.length < 2 },
    faults: ["reload"],
  }));
  assertMatch(unwrapped(error), /took effect twice.*act once for each key\. +This is schedule/);
});

Deno.test("a query that nobody follows is named, also behind a derivation", async () => {
  const rules = [(f: Loose) => f.list.get().data, (_: Loose, { derive }: Loose) => derive.shown];
  for (const isShown of rules) {
    const options = { ...notes(), settled: { isShown } };
    assertMatch(unwrapped(await failureOf(explore(options))), /list.* was never loaded.*"setup"/);
    await explore({ ...options, setup: (s: Loose) => s.subscribe(["shown"], () => {}) });
  }
});
