// Queries and mutations against a model server, over a network that reorders, drops and goes away.
import { createModule, createStore, createSystem } from "@setpoint/core";
import { persistencePlugin } from "@setpoint/core/plugins";
import { batchedQuery, mutation, query, setFocused, setOnline } from "@setpoint/core/query";
import { observe } from "../../core/observe/mod.ts";
import { check, flush, ManualClock, type Random, scenario } from "./kit/mod.ts";
import { append, type Change, type List, ModelServer } from "./queries/model_server.ts";

const LISTS = 2;

const STEPS = {
  toggle: 4,
  send: 5,
  arrive: 6,
  answer: 10,
  drop: 2,
  retry: 1,
  invalidate: 2,
  outsider: 1,
  network: 1,
  focus: 1,
  wait: 2,
  reload: 1,
};

function generate(random: Random) {
  return {
    isBatched: random.chance(0.25),
    /** Whether a patch only adds an item, or raises the count too. */
    isCounted: random.chance(0.5),
    staleMs: random.pick([0, 500, 60_000]),
    keepMs: random.pick([0, 1000, 300_000]),
    everyMs: random.pick([undefined, undefined, 700]),
    storesAnswers: random.chance(0.6),
    steps: random.list(5, 60, () => ({
      kind: random.weighted(STEPS),
      n: random.int(0, 11),
      queue: random.pick([undefined, 0, 1]),
      isRefused: random.chance(0.3),
      /** Whether the next step comes in the same tick. */
      isHasty: random.chance(0.2),
    })),
    isSystem: random.chance(0.5),
  };
}

type Program = ReturnType<typeof generate>;

function moduleOf(
  { isBatched, isCounted, staleMs, keepMs, everyMs }: Program,
  server: ModelServer,
) {
  const options = { staleMs, keepMs, everyMs };
  const list = isBatched
    ? batchedQuery((ids: number[]) => Promise.all(ids.map((id) => server.read(id))), options)
    : query((id: number) => server.read(id), options);
  const patch = (data: List, token: string) =>
    isCounted ? append(data, token) : { ...data, items: [...data.items, token] };
  const send = (change: Change, context: { idempotencyKey: string }) =>
    server.write(change, context.idempotencyKey);
  const queue = (change: Change) => change.queue;
  const one = mutation(send, {
    optimistic: (change) => [list.patch(change.list, (data) => patch(data, change.token))],
    invalidates: (change) => [list.at(change.list)],
    queue,
  });
  const all = mutation(send, {
    optimistic: (
      change,
    ) => [list.patchAll((data, id) => id === change.list ? patch(data, change.token) : data)],
    invalidates: (_change, _result) => [list],
    queue,
  });
  return createModule("lists", { schema: { facts: { list, one, all } } });
}

async function play(program: Program, log?: (line: string) => void) {
  const clock = new ManualClock();
  const server = new ModelServer(LISTS);
  const module = moduleOf(program, server);
  const stored = new Map<string, string>();
  const storage = { getItem: (key: string) => stored.get(key), setItem: stored.set.bind(stored) };
  const sent: Change[] = [];
  /** The tokens that the page cannot know the fate of. They may show or not, but never twice. */
  const unanswered = new Set<string>();
  const followers = new Map<number, () => void>();
  const problems: unknown[] = [];
  let isOnline = true;

  function open() {
    const exclude = program.storesAnswers ? [] : ["list"];
    const onError = ({ message }: Error) =>
      /network|refused/.test(message) || problems.push(message);
    const plugins = [persistencePlugin({ key: "k", storage, exclude })];
    const options = { module, clock, plugins, errorBoundary: { onError } };
    const system = program.isSystem ? createSystem(options) : createStore(options);
    setOnline(system, isOnline);
    system.start();
    return system;
  }
  let system = open();
  const calls = () => [...system.facts.one.calls, ...system.facts.all.calls];
  const failed = new Set<string>();

  function noteFailures(): void {
    for (const { state, input } of calls()) if (state === "failed") failed.add(input.token);
  }

  function look(id: number): void {
    const { data } = system.facts.list.peek(id);
    noteFailures();
    if (!data) return;
    const shown = () => `list ${id} shows ${data.items} (${data.count})`;
    log?.(shown());
    check(new Set(data.items).size === data.items.length, "no patch shows twice", shown);
    check(!program.isCounted || data.count === data.items.length, "no patch counts twice", shown);
    for (const { token, list } of sent.filter((change) => change.list === id)) {
      if (unanswered.has(token)) continue;
      const isShown = data.items.includes(token);
      if (failed.has(token)) check(!isShown, "no refused patch shows", shown);
      else check(isShown, "no patch flickers", () => `${token} of ${list}: ${shown()}`);
    }
  }

  function follow(id: number): void {
    const source = observe(system, "list", () => system.facts.list.get(id));
    followers.set(id, source.subscribe(() => look(id)));
  }

  function reload(): void {
    noteFailures();
    system.destroy();
    system = open();
    for (const id of [...followers.keys()]) follow(id);
  }

  async function take({ kind, n, queue, isRefused }: Program["steps"][number]) {
    const id = n % LISTS;
    const request = server.requests[n % server.requests.length];
    switch (kind) {
      case "toggle":
        if (!followers.has(id)) return follow(id);
        followers.get(id)!();
        return followers.delete(id);
      case "send": {
        const change = { token: `t${sent.length}`, list: id, queue, isRefused };
        sent.push(change);
        return void system.facts[n < 6 ? "one" : "all"].send(change);
      }
      case "arrive":
        return request?.arrive();
      case "answer":
        // A lost answer has to be seen while still offline, or the call would count as refused.
        request?.answer(!isOnline);
        return isOnline || await flush();
      case "drop":
        // A write is carried out, and only its answer is lost.
        if (request?.token) unanswered.add(request.token), request.arrive();
        return request?.answer(true);
      case "retry":
        for (const { calls, retry } of [system.facts.one, system.facts.all]) {
          const call = calls.find(({ state, input }) =>
            state === "failed" && unanswered.has(input.token)
          );
          if (call) retry(call.id);
        }
        return;
      case "outsider":
        server.lists[id] = append(server.lists[id], `other${server.lists[id].count}/${id}`);
        return system.facts.list.invalidate(id);
      case "invalidate":
        return system.facts.list.invalidate(n < 6 ? id : undefined);
      case "network":
        return setOnline(system, isOnline = !isOnline);
      case "focus":
        return setFocused(system, n > 3);
      case "wait":
        return await clock.advance(n * 100);
      case "reload":
        await flush();
        return reload();
    }
  }

  try {
    for (const step of program.steps) {
      log?.(`${step.kind} ${step.n}`);
      await take(step);
      if (!step.isHasty) await flush();
      for (let id = 0; id < LISTS; id++) look(id);
    }

    // Hidden, so that polling lets it come to rest. Reconnecting tries again what has failed.
    setFocused(system, false);
    for (let round = 0; round < 2; round++) {
      setOnline(system, isOnline = true);
      for (let id = 0; id < LISTS; id++) if (!followers.has(id)) follow(id);
      await flush();
      for (let turn = 0; !system.isSettled || server.requests.length > 0; turn++) {
        check(turn < 500, "it comes to rest");
        if (server.requests.length === 0) await clock.advance(100);
        else server.requests[0].answer(false), await flush();
      }
    }
    check(problems.length === 0, "nothing is reported", () => problems.join("\n"));
    check(calls().every(({ state }) => state === "failed"), "no call is left");
    for (const [id, { items }] of server.lists.entries()) {
      const shown = system.facts.list.get(id).data?.items;
      check(
        `${shown}` === `${items}`,
        "at rest, an entry equals the server's",
        () => `${shown} for ${items}`,
      );
    }
    for (const queue of [0, 1]) {
      const [expected, got] = [sent, server.arrived]
        .map((changes) => changes.filter((it) => it.queue === queue).map((it) => it.token).join());
      check(expected === got, "a queue's calls arrive in order", () => `${got} for ${expected}`);
    }
    check(server.arrived.length === sent.length, "every call arrives");
  } finally {
    system.destroy();
  }
}

scenario({ name: "queries", seeds: 250, generate, play, optional: ["everyMs", "queue"] });
