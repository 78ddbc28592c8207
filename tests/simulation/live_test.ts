// A chat whose feed echoes the user's own calls, and whose server assigns the ids.
import { createStore, createSystem, type Loose } from "@setpoint/core";
import { apply, mutation, pagedQuery, query, setOnline } from "@setpoint/core/query";
import { observe } from "../../core/observe/mod.ts";
import { check, flush, ManualClock, type Random, scenario } from "./kit/mod.ts";
import { ChatServer, isSame, type Message, OLDER, type Operation } from "./queries/chat_server.ts";

const STEPS = {
  send: 4,
  edit: 4,
  arrive: 5,
  answer: 9,
  hear: 6,
  outsider: 3,
  invalidate: 2,
  more: 1,
  network: 1,
  wait: 1,
};

function generate(random: Random) {
  return {
    isSystem: random.chance(0.3),
    isPaged: random.chance(0.5),
    isRepeatable: random.chance(0.7),
    hasUpdates: random.chance(0.7),
    isQueued: random.chance(0.5),
    steps: random.list(5, 60, () => ({
      kind: random.weighted(STEPS),
      n: random.int(0, 11),
      isRefused: random.chance(0.2),
      /** Whether the next step comes in the same tick. */
      isHasty: random.chance(0.2),
    })),
  };
}

type Program = ReturnType<typeof generate>;
type Change = (messages: Message[], isNewest: boolean) => Message[];

/** What the user hopes for. A message that the server has yet to confirm has version 0. */
const withOperation = ({ kind, id, text }: Operation): Change => (messages, isNewest) => {
  if (kind === "edit") return messages.map((it) => isSame(it, id) ? { ...it, text } : it);
  const isNew = isNewest && !messages.some((it) => isSame(it, id));
  return isNew ? [...messages, { id, clientId: id, text, version: 0 }] : messages;
};

/** What the server says. An older version changes nothing. */
const withMessage = (message: Message): Change => (messages, isNewest) => {
  const old = messages.find((it) => it.id === message.id || isSame(it, message.clientId));
  if (old) return messages.map((it) => it === old && old.version < message.version ? message : it);
  return isNewest && Number(message.id.slice(1)) >= OLDER ? [...messages, message] : messages;
};

async function play(program: Program, log?: (line: string) => void) {
  const { isPaged, isRepeatable, hasUpdates } = program;
  const clock = new ManualClock();
  const server = new ChatServer();
  const chat: Loose = isPaged
    ? pagedQuery(async (_: void, page: "newest" | "older" = "newest") => {
      return { page, messages: await server.read(page) };
    }, { next: ({ page }) => page === "newest" ? "older" as const : undefined, staleMs: Infinity })
    : query(() => server.read(), { staleMs: Infinity });
  const everywhere = (change: Change) => [
    chat.patchAll((data: Loose) =>
      isPaged
        ? data.map((it: Loose) => ({ ...it, messages: change(it.messages, it.page === "newest") }))
        : change(data, true)
    ),
  ];

  /** The newest version of each message that the page has been told of, by a result or by the feed. */
  const known = new Map<string, number>();
  const hear = ({ id, version }: Message) => known.set(id, Math.max(known.get(id) ?? 0, version));
  /** The messages that the user has sent, and that have not been refused. */
  const sent = new Set<string>();
  /** How many loads there is a reason for. */
  let reasons = 1;
  const change = mutation((operation: Operation) => server.write(operation), {
    optimistic: (operation) => everywhere(withOperation(operation)),
    repeatable: isRepeatable,
    ...hasUpdates
      ? { updates: (_: Operation, message: Message) => everywhere(withMessage(message)) }
      : { invalidates: () => [chat] },
    queue: () => program.isQueued ? "chat" : undefined,
    onSuccess: (message) => hasUpdates && hear(message),
    onError: (_, { id, kind }) => kind === "send" && sent.delete(id),
  });

  const problems: string[] = [];
  const onError = ({ message }: Error) => /refused/.test(message) || problems.push(message);
  const options = { modules: {}, clock, errorBoundary: { onError } };
  using store = program.isSystem ? createSystem(options) : createStore(options);
  const entry: Loose = store.use(chat);
  const shown = (): Message[] | undefined => {
    const { data } = entry.peek();
    return isPaged ? data?.toReversed().flatMap((page: Loose) => page.messages) : data;
  };

  function look(): void {
    const messages = shown();
    if (!messages) return;
    const text = () =>
      messages.map((it) => `${it.id}/${it.clientId}: ${it.text} v${it.version}`).join();
    log?.(`  shows ${text()}`);
    const ids = new Set(messages.map((it) => it.clientId ?? it.id));
    check(ids.size === messages.length, "no row shows twice", text);
    for (const id of sent) {
      check(ids.has(id), "no message that was sent is gone", () => `${id}: ${text()}`);
    }
    for (const [id, version] of known) {
      const message = messages.find((it) => it.id === id);
      const isOnOlderPage = isPaged && Number(id.slice(1)) < OLDER;
      check(
        message ? message.version >= version : isOnOlderPage,
        "no accepted change is gone",
        () => `${id} v${version}: ${text()}`,
      );
    }
  }

  function deliver(): void {
    const message = server.feed.shift();
    if (!message) return;
    store.batch(() => {
      apply(store, everywhere(withMessage(message)));
      hear(message);
    });
  }

  let isOnline = true;
  async function take({ kind, n, isRefused }: Program["steps"][number], index: number) {
    const request = server.requests[n % server.requests.length];
    const { id } = server.messages[n % server.messages.length];
    switch (kind) {
      case "send":
      case "edit":
        // A call that has declared all is no reason to load, unless it fails.
        if (isRefused || !hasUpdates) reasons++;
        if (!isRepeatable) reasons += 2;
        return store.batch(() => {
          const operation = {
            kind,
            id: kind === "send" ? `t${index}` : id,
            text: `${index}`,
            isRefused,
          };
          store.use(change).send(operation);
          if (kind === "send") sent.add(operation.id);
        });
      case "arrive":
        return request?.arrive();
      case "answer":
        // A refusal that comes while the page is offline would count as no answer.
        if (!isOnline) return;
        request?.answer();
        return server.requests.length > 0 && await flush();
      case "hear":
        return deliver();
      case "outsider":
        return server.carryOut({
          kind: n < 4 ? "send" : "edit",
          id: n < 4 ? `o${index}` : id,
          text: "other",
        });
      case "invalidate":
        reasons++;
        return entry.invalidate();
      case "more":
        return void entry.more?.();
      case "network":
        reasons++;
        isOnline = !isOnline;
        return setOnline(store, isOnline);
      case "wait":
        return await clock.advance(n * 100);
    }
  }

  store.start();
  observe(store, "chat", () => entry.get()).subscribe(look);
  for (const [index, step] of program.steps.entries()) {
    log?.(`${step.kind} ${step.n}`);
    await take(step, index);
    if (!step.isHasty) await flush();
    look();
  }

  setOnline(store, true);
  await flush();
  for (let turn = 0; !store.isSettled || server.requests.length + server.feed.length > 0; turn++) {
    check(turn < 500, "it comes to rest");
    if (server.feed.length > 0) deliver();
    else server.requests[0]?.answer();
    await flush();
  }
  await clock.advance(60_000);
  check(server.requests.length === 0, "at rest, nothing is asked");
  check(problems.length === 0, "nothing is reported", () => problems.join("\n"));
  check(server.reads <= reasons, "requests are bounded", () => `${server.reads} for ${reasons}`);
  const hasOlder = !isPaged || entry.peek().data.length > 1;
  const [got, expected] = [shown()!, server.messages.slice(hasOlder ? 0 : OLDER)]
    .map((messages) => messages.map(({ id, text }) => `${id}: ${text}`).sort().join());
  check(
    got === expected,
    "at rest, the page has the server's data",
    () => `${got} for ${expected}`,
  );
}

scenario({ name: "live", seeds: 250, generate, play });
