import { assertEquals } from "@std/assert";
import { createSystem } from "@setpoint/core";
import { listed, people, type User, usersOf } from "../../core/collection/people.ts";
import type { Props } from "./contract.ts";
import { show } from "./dom.ts";
import { inEach } from "./suite.ts";

type State = { users: ReadonlyMap<number, User> };
type Use = NonNullable<Props["use"]>;

const open = () => createSystem({ module: people, initialFacts: { users: usersOf("Ada", "Bo") } });

inEach(
  "a selector of one entry runs for that entry alone, also before it is there",
  async (client) => {
    using system = open();
    let runs = 0;
    const use: Use = (hooks, given) =>
      hooks.useSelector(
        given.system,
        (s: State) => (runs++, s.users.get(+given.id)?.name ?? "none"),
      );
    await using page = await show(client, { system, id: "3", use });
    const before = [runs, page.values.length];
    system.facts.users.set(1, { name: "Al" }).delete(2);
    assertEquals([await page.shown(), [runs, page.values.length]], [["none"], before]);
    system.facts.users.set(3, { name: "Cy" });
    assertEquals(await page.shown(), ["Cy"]);
    await page.update({ id: "1" });
    assertEquals(await page.shown(), ["Al"]);
  },
);

inEach("a whole collection follows its entries, however it is asked for", async (client) => {
  const uses: Use[] = [
    (hooks, given) => hooks.useFact(given.system, "users"),
    (hooks, given) => hooks.useDerived(given.system, "all"),
    (hooks, given) => hooks.useSelector(given.system, (s: State) => s.users),
    (hooks, given) => hooks.useSelector(given.system, ({ users }: State) => ({ users })),
  ];
  for (const use of uses) {
    using system = open();
    await using page = await show<State | State["users"]>(client, { system, use });
    system.facts.users.set(2, { name: "Bea" });
    await page.shown();
    const texts = [page.values[0], page.last()].map((it) => listed("users" in it ? it.users : it));
    assertEquals(texts, ["1:Ada 2:Bo", "1:Ada 2:Bea"]);
  }
});
