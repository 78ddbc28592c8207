import { assertEquals } from "@std/assert";
import { createSystem } from "@setpoint/core";
import { setOnline } from "@setpoint/core/query";
import { explore, type ExploreOptions } from "@setpoint/core/testing";
import type { Change, FeedEvent, Filters, Issue } from "../../examples/tracker/api.ts";
import { changeIssue, matches } from "../../examples/tracker/changes.ts";
import { tracker } from "../../examples/tracker/module.ts";
import { depthOf } from "./depth.ts";

const first: Issue = { id: "a", number: 1, title: "Old", status: "open", assignee: 1 };
const second: Issue = { ...first, id: "b", number: null, title: "New" };

/** The server, which carries a change out once for each key, and whose feed is a step behind. */
function backend() {
  const server = { issues: [first], applied: [] as Change[], unsent: [] as FeedEvent[] };
  const answers = new Map<string, Issue>();
  const listeners = new Set<(event: FeedEvent) => void>();
  const sent: FeedEvent[] = [];
  const find = (id: string) => server.issues.find((issue) => issue.id === id);
  function deliver() {
    sent.push(...server.unsent);
    for (const event of server.unsent.splice(0)) listeners.forEach((hear) => hear(event));
  }
  function apply(change: Change): Issue {
    const old = find(change.issue.id);
    if (!old && change.op !== "create") throw new Error("This issue is gone.");
    const issue = changeIssue(old ?? { ...change.issue, number: 2 }, change);
    const others = server.issues.filter((it) => it !== old);
    server.issues = (change.op === "remove" ? others : [issue, ...others])
      .sort((a, b) => b.number! - a.number!);
    server.unsent.push({ id: server.applied.push(change), issue: issue.id, user: 1, text: "" });
    return issue;
  }
  const api = {
    list(filters: Filters) {
      const items = server.issues.filter((issue) => matches(issue, filters));
      return { items, total: items.length };
    },
    issue: (id: string) => find(id) ?? Promise.reject(new Error("This issue is gone.")),
    users: () => [],
    stats: () => ({ open: 0, closed: 0 }),
    send: (change: Change, key: string) =>
      answers.get(key) ?? answers.set(key, apply(change)).get(key)!,
    feed(listener: (event: FeedEvent) => void) {
      sent.forEach(listener);
      listeners.add(listener);
      deliver();
      return () => listeners.delete(listener);
    },
  };
  return { api, server, apply, deliver };
}

const createTracker = () => createSystem({ module: tracker, services: {} as never });
type Tracker = ReturnType<typeof createTracker>;
type Options = ExploreOptions<Tracker, ReturnType<typeof backend>>;

const listOf = ({ issues, filters }: Pick<Tracker["facts"], "issues" | "filters">) =>
  issues.get(filters);
const same = (a: unknown, b: unknown) => JSON.stringify(a) === JSON.stringify(b);
const edit = (issue: Issue, fields: object) => (system: Tracker) =>
  system.facts.save.send({ op: "edit", issue, fields });

const hearFeed: NonNullable<Options["given"]> = (_, { services }) => services.deliver();

/** Explores a page that shows the list and the first issue, once both have loaded. */
async function check(options: Options): Promise<void> {
  const { isExhaustive } = await explore({
    module: tracker,
    services: backend,
    persistence: { exclude: ["feed", "undo"] },
    setup: (system) =>
      void system.when((facts) => (listOf(facts), facts.issue.get("a"), false)).catch(() => {}),
    given() {},
    ...options,
    always: {
      noDuplicates(facts) {
        const { items = [], total = 0 } = listOf(facts).data ?? {};
        return new Set(items.map(({ id }) => id)).size === items.length && total === items.length;
      },
      ...options.always,
    },
    settled: {
      agreesWithServer(facts, { services: { api, server } }) {
        const [list, detail] = [listOf(facts), facts.issue.get("a")];
        // Only the feed tells of others' changes, and of one that a page sent before it was closed.
        const needsFeed = options.faults || options.actions!.othersClose;
        const isBehind = needsFeed && facts.feed.length < server.applied.length;
        return isBehind || (list.error || same(list.data, api.list(facts.filters))) &&
            (detail.error || same(detail.data, server.issues.find(({ id }) => id === "a")));
      },
      ...options.settled,
    },
  });
  if (!Deno.env.has("EXPLORE_DEEPER")) assertEquals(isExhaustive, true);
}

Deno.test("tracker: renames show at once, never flicker back, and reach the server in order", () =>
  check({
    actions: {
      rename: (system) => edit(first, { title: system.facts.draft += "x" })(system),
      hearFeed,
      othersClose: (_, { services }) =>
        services.apply({ op: "edit", issue: first, fields: { status: "closed" } }),
    },
    always: {
      showsLatest: (facts) =>
        [listOf(facts).data!.items[0], facts.issue.get("a").data!]
          .every(({ title }) => title === (facts.draft || "Old")),
    },
    settled: {
      lastWins: ({ draft }, { services }) => services.server.issues[0].title === (draft || "Old"),
    },
    depth: depthOf(5),
  }));

Deno.test("tracker: a new issue is made once, through failures, retries and reloads", () =>
  check({
    actions: {
      create({ facts }) {
        if (!facts.draft) facts.save.send({ op: "create", issue: second }).catch(() => {});
        facts.draft = "sent";
      },
      hearFeed,
      retry: ({ facts: { save } }) => Promise.all(save.calls.map(({ id }) => save.retry(id))),
    },
    always: { once: (_, { services }) => services.server.applied.length <= 1 },
    faults: ["fail", "lostReply", "reload"],
    depth: depthOf(4),
  }));

Deno.test("tracker: changes made offline, and under other filters, all arrive", () =>
  check({
    actions: {
      close: edit(first, { status: "closed" }),
      create: (system) => system.facts.save.send({ op: "create", issue: second }),
      filter: ({ events, facts }) =>
        events.filter({ status: facts.filters.status === "all" ? "open" : "all" }),
      dropOut(system) {
        setOnline(system, false);
        system.facts.draft = "offline";
      },
      comeBack(system) {
        setOnline(system, true);
        system.facts.draft = "";
      },
    },
    settled: {
      agreesWithServer: (facts, { services: { api } }) =>
        facts.draft === "offline" ||
        facts.save.calls.length === 0 && same(listOf(facts).data, api.list(facts.filters)),
    },
    depth: depthOf(4),
  }));
