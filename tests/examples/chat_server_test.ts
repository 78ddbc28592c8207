import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { FakeTime } from "@std/testing/time";
import { startSystem } from "@setpoint/core/resources";
import { app } from "../../examples/chat-server/app.ts";
import type { Frame } from "../../examples/chat-server/protocol.ts";
import type { Settings } from "../../examples/chat-server/settings.ts";

async function startInProcess(overrides: Partial<Settings> = {}) {
  const settings = { port: 0, database: ":memory:", rateLimit: 100, rateWindowMs: 60_000 };
  const running = await startSystem({
    ...app,
    settings: { start: () => ({ ...settings, ...overrides }) },
  });
  assertEquals(running.errors, new Map());
  return running;
}

function command(env: Record<string, string>): Deno.Command {
  return new Deno.Command(Deno.execPath(), {
    args: ["run", "--allow-net=127.0.0.1", "-ERW", "examples/chat-server/main.ts"],
    cwd: new URL("../..", import.meta.url),
    env: { CHAT_PORT: "0", ...env },
    stdout: "piped",
    stderr: "piped",
  });
}

async function spawn(env: Record<string, string> = {}) {
  const child = command(env).spawn();
  const reader = child.stdout.getReader();
  const url = new TextDecoder().decode((await reader.read()).value).match(/ws:\S+/)![0];
  reader.releaseLock();
  return {
    url,
    async terminate() {
      child.kill("SIGTERM");
      const { code, stdout, stderr } = await child.output();
      return [code, new TextDecoder().decode(stdout), new TextDecoder().decode(stderr)];
    },
    [Symbol.asyncDispose]: () => child[Symbol.asyncDispose](),
  };
}

async function connect(url: string, user: string) {
  const socket = new WebSocket(`${url}?user=${user}`);
  const frames: Frame[] = [];
  let wake = () => {};
  socket.onmessage = ({ data }) => (frames.push(JSON.parse(data)), wake());
  const closed = new Promise<number>((resolve) => {
    socket.onclose = ({ code }) => (resolve(code), wake());
  });

  /** Takes the oldest frame of a type, waiting for it if need be. */
  async function next<Type extends Frame["type"]>(type: Type) {
    while (true) {
      const index = frames.findIndex((frame) => frame.type === type);
      if (index >= 0) return frames.splice(index, 1)[0] as Extract<Frame, { type: Type }>;
      assert(socket.readyState !== WebSocket.CLOSED, `${user} was closed, waiting for ${type}`);
      await new Promise<void>((resolve) => wake = resolve);
    }
  }
  const { messages } = await next("history");
  return { socket, frames, closed, next, history: messages.map(({ text }) => text) };
}

// This comes first, so that no socket of an earlier test closes under the fake timers.
Deno.test("a burst is cut at the limit for its sender alone, until the window ends", async () => {
  using time = new FakeTime();
  await using running = await startInProcess({ rateLimit: 2, rateWindowMs: 500 });
  const fast = await connect(running.system.server.url, "user-1");
  const slow = await connect(running.system.server.url, "user-2");
  for (const text of ["1", "2", "3", "4"]) fast.socket.send(text);
  const { until } = await fast.next("muted");
  await fast.next("refused");
  await fast.next("refused");
  const heard: string[] = [];
  const hear = async (count: number) => {
    while (heard.length < count) heard.push((await slow.next("message")).message.text);
  };
  await time.tickAsync(until - time.now - 1);
  slow.socket.send("other");
  await hear(3);
  fast.socket.send("still muted");
  await fast.next("refused");

  await time.tickAsync(1);
  await fast.next("unmuted");
  fast.socket.send("5");
  await hear(4);
  assertEquals(heard, ["1", "2", "other", "5"]);
  assertEquals([...fast.frames, ...slow.frames].filter(({ type }) => /muted/.test(type)), []);
});

Deno.test("everyone learns who is online, and gets each message in order", async () => {
  await using running = await startInProcess();
  const first = await connect(running.system.server.url, "user-1");
  assertEquals((await first.next("presence")).users, ["user-1"]);
  first.socket.send("early");
  await first.next("message");

  const second = await connect(running.system.server.url, "user-2");
  assertEquals(second.history, ["early"]);
  assertEquals((await first.next("presence")).users, ["user-1", "user-2"]);
  for (const text of ["a", "b"]) second.socket.send(text);
  for (const { next } of [first, second]) {
    assertEquals((await next("message")).message, { id: 2, user: "user-2", text: "a" });
    assertEquals((await next("message")).message, { id: 3, user: "user-2", text: "b" });
  }

  second.socket.close();
  assertEquals((await first.next("presence")).users, ["user-1"]);
});

Deno.test("connecting again does not lift a mute", async () => {
  await using running = await startInProcess({ rateLimit: 1 });
  const watcher = await connect(running.system.server.url, "user-2");
  const before = await connect(running.system.server.url, "user-1");
  before.socket.send("1");
  await before.next("muted");
  before.socket.close();
  for (let change = 0; change < 3; change++) await watcher.next("presence");
  const after = await connect(running.system.server.url, "user-1");
  after.socket.send("2");
  assertStringIncludes((await after.next("refused")).reason, "too fast");
});

Deno.test("bad requests and bad messages are refused", async () => {
  await using running = await startInProcess();
  const client = await connect(running.system.server.url, "user-1");
  for (const data of [" ", "x".repeat(2001), new Uint8Array(1)]) {
    client.socket.send(data);
    assertStringIncludes((await client.next("refused")).reason, "1 to 2000");
  }
  const statuses = [];
  for (
    const [user, upgrade] of [["user-2", "none"], ["<b>", "websocket"], ["user-1", "websocket"]]
  ) {
    const url = `${running.system.server.url.replace("ws", "http")}?user=${user}`;
    const response = await fetch(url, { headers: { upgrade } });
    await response.body?.cancel();
    statuses.push(response.status);
  }
  assertEquals(statuses, [426, 400, 409]);
});

Deno.test("SIGTERM closes the clients, keeps the accepted messages, and exits with 0", async () => {
  const directory = await Deno.makeTempDir();
  const env = { CHAT_DATABASE: `${directory}/chat.db`, CHAT_RATE_LIMIT: "40" };
  const texts = Array.from({ length: 40 }, (_, n) => `message ${n}`);
  try {
    await using server = await spawn(env);
    const clients = [await connect(server.url, "user-1"), await connect(server.url, "user-2")];
    for (const text of texts) clients[0].socket.send(text);
    // The mute shows that the last message was accepted. It does not wait for any to be stored.
    await clients[0].next("muted");
    assertEquals(await server.terminate(), [0, "Stopped\n", ""]);
    assertEquals(await Promise.all(clients.map(({ closed }) => closed)), [1001, 1001]);

    await using restarted = await spawn(env);
    const client = await connect(restarted.url, "user-1");
    assertEquals(client.history, texts);
    client.socket.send("after");
    assertEquals((await client.next("message")).message.id, 41);
  } finally {
    await Deno.remove(directory, { recursive: true });
  }
});

Deno.test("a client that has stopped reading does not hold up the shutdown", async () => {
  await using server = await spawn();
  using frozen = await Deno.connect({ hostname: "127.0.0.1", port: +new URL(server.url).port });
  await frozen.write(new TextEncoder().encode([
    "GET /?user=user-1 HTTP/1.1",
    "Host: 127.0.0.1",
    "Connection: Upgrade",
    "Upgrade: websocket",
    "Sec-WebSocket-Version: 13",
    `Sec-WebSocket-Key: ${btoa("0123456789abcdef")}`,
    "\r\n",
  ].join("\r\n")));
  await frozen.read(new Uint8Array(1));
  assertEquals(await server.terminate(), [0, "Stopped\n", ""]);
});

Deno.test("a bad setting is named, and the process exits with 1", async () => {
  const { code, stderr } = await command({ CHAT_RATE_LIMIT: "many" }).output();
  assertEquals(code, 1);
  assertStringIncludes(new TextDecoder().decode(stderr), "CHAT_RATE_LIMIT must be a whole number");
});
