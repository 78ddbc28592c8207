// One script of mounts, invalidations, focus and time, played on a query and on TanStack Query.
import { assertEquals } from "@std/assert";
import { createModule, createSystem } from "@setpoint/core";
import { query, setFocused } from "@setpoint/core/query";
import { focusManager, QueryClient, QueryObserver } from "@tanstack/query-core";
import FakeTimers from "@sinonjs/fake-timers";
import { observe } from "../../core/observe/mod.ts";
import { Server } from "../support/server.ts";
import { check, flush, type Random, scenario } from "./kit/mod.ts";

const KEYS = [0, 1, 2];
const LATENCY_MS = 30;
/** No sum of the script's waits is one of these limits, so the two never race at a limit itself. */
const STALE_MS = 105;
const KEEP_MS = 405;

function generate(random: Random) {
  const kinds = {
    mount: 5,
    unmount: 3,
    invalidate: 3,
    invalidateAll: 1,
    focus: 2,
    set: 1,
    wait: 8,
  };
  return random.list(5, 50, () => ({
    kind: random.weighted(kinds),
    key: random.pick(KEYS),
    ms: random.pick([10, 20, 40, 100, 300]),
  }));
}

/** A library, as the script sees it. */
interface Subject {
  mount(key: number): () => void;
  invalidate(key?: number): void;
  set(key: number, data: string): void;
  focus(): void;
  stateOf(key: number): { data: unknown; isFetching: boolean; updatedAt?: number };
  end(): void;
}

/** An answer says when it was asked for, so equal data means that the two loaded at the same moments. */
function load(key: number, signal: AbortSignal): Promise<string> {
  const answer = `${key} at ${Date.now()}`;
  return new Promise((resolve) => setTimeout(() => signal.aborted || resolve(answer), LATENCY_MS));
}

function ours(): Subject {
  const item = query((key: number, { signal }) => load(key, signal), {
    staleMs: STALE_MS,
    keepMs: KEEP_MS,
  });
  const system = createSystem({ module: createModule("m", { schema: { facts: { item } } }) });
  const { get, invalidate, set } = system.facts.item;
  system.start();
  return {
    mount: (key) => observe(system, "item", () => get(key)).subscribe(() => {}),
    invalidate,
    set,
    focus: () => setFocused(system, true),
    stateOf: get,
    end: system.destroy,
  };
}

function theirs(): Subject {
  const client = new QueryClient({
    defaultOptions: { queries: { staleTime: STALE_MS, gcTime: KEEP_MS } },
  });
  client.mount();
  return {
    mount: (key) =>
      new QueryObserver(client, { queryKey: [key], queryFn: ({ signal }) => load(key, signal) })
        .subscribe(() => {}),
    invalidate: (key) =>
      void client.invalidateQueries(key === undefined ? {} : { queryKey: [key] }),
    set: (key, data) => void client.setQueryData([key], data),
    focus: () => (focusManager.setFocused(false), focusManager.setFocused(true)),
    stateOf(key) {
      const state = client.getQueryState([key]);
      return { data: state?.data, isFetching: state?.fetchStatus === "fetching" };
    },
    end: () => (client.unmount(), client.clear()),
  };
}

async function play(script: ReturnType<typeof generate>, log?: (line: string) => void) {
  const time = FakeTimers.install({ now: 0, toFake: ["Date", "setTimeout", "clearTimeout"] });
  const both = [ours(), theirs()];
  const mounts = KEYS.map((): (() => void)[][] => []);
  /** By key, how often its load has started afresh since it last came to an end. */
  const restarts = KEYS.map(() => 0);

  /** Whether the step is one of those in which the two are meant to differ. */
  function differs(kind: string, key: number): boolean {
    const { data, isFetching, updatedAt = 0 } = both[0].stateOf(key);
    // TanStack Query loads a stale entry for each new follower, and we do for the first.
    if (kind === "mount") return mounts[key].length > 0 && time.now - updatedAt > STALE_MS;
    // It lets an older load overwrite what is set.
    if (kind === "set") return isFetching;
    // It loses an invalidation during a first load, and lets a stream of them starve an entry.
    return kind.startsWith("invalidate") && isFetching &&
      (data === undefined || restarts[key] >= 2);
  }

  try {
    for (const { kind, key, ms } of script) {
      const keys = kind === "invalidateAll" ? KEYS : [key];
      if (keys.some((each) => differs(kind, each))) continue;
      log?.(`${time.now}: ${kind} ${kind === "wait" ? ms : key}`);
      if (kind === "mount") mounts[key].push(both.map((it) => it.mount(key)));
      if (kind === "unmount") mounts[key].pop()?.forEach((unmount) => unmount());
      if (kind === "focus") both.forEach((it) => it.focus());
      if (kind === "set") both.forEach((it) => it.set(key, `set at ${time.now}`));
      if (kind.startsWith("invalidate")) {
        for (const each of keys) restarts[each] += +both[0].stateOf(each).isFetching;
        both.forEach((it) => it.invalidate(kind === "invalidate" ? key : undefined));
      }
      await flush();
      for (const end = time.now + (kind === "wait" ? ms : 0); time.now < end; await flush()) {
        // To the next timer, or the end of the wait.
        const stop = setTimeout(() => {}, end - time.now);
        time.next();
        clearTimeout(stop);
      }
      for (let n = 0; n < 2 * KEYS.length; n++) time.tick(0);
      await flush();
      for (const each of KEYS) {
        const [a, b] = both.map((it) => it.stateOf(each)).map((it) =>
          `${it.data}, fetching: ${it.isFetching}`
        );
        check(a === b, "the two show the same", () => `key ${each}: ours ${a}; theirs ${b}`);
        if (!both[0].stateOf(each).isFetching) restarts[each] = 0;
      }
    }
  } finally {
    for (const pairs of mounts) for (const pair of pairs) pair.forEach((unmount) => unmount());
    both.forEach((it) => it.end());
    time.uninstall();
  }
}

scenario({ name: "tanstack", seeds: 200, generate, play });

Deno.test("TanStack Query differs where the manual says that it does", async () => {
  const client = new QueryClient({ defaultOptions: { queries: { gcTime: Infinity } } });
  const server = new Server<string, string>();
  const stops = ["invalidated", "set"].map((key) =>
    new QueryObserver(client, { queryKey: [key], queryFn: () => server.ask(key) }).subscribe(
      () => {},
    )
  );
  client.invalidateQueries({ queryKey: ["invalidated"] });
  client.setQueryData(["set"], "newer");
  client.setQueryData([new Set([1])], "one");
  await flush();
  for (const call of server.calls) await call.reply("older");
  const shown = [["invalidated"], ["set"], [new Set([2])]].map((key) => client.getQueryData(key));
  assertEquals([shown, server.calls.length], [["older", "older", "one"], 2]);
  for (const stop of stops) stop();
});
