/** The chat's server: messages in memory, tokens that expire, and a socket that replays what was missed. */
import type { Channel, Live, Message, Op, Page } from "./types.ts";

const CHANNELS = ["general", "random"];
const PAGE_SIZE = 10;
/** The close code for a socket whose token has expired. */
const SOCKET_UNAUTHORIZED = 4401;

export class Backend {
  readonly messages: Message[] = [];
  readonly sockets: Set<WebSocket> = new Set();
  /** The user of each valid token. */
  readonly tokens: Map<string, string> = new Map();
  readonly #events: Live[] = [];
  /** By user and channel, how many messages there were when the user last read it. */
  readonly #readUpTo = new Map<string, number>();

  /** Adds a message, by default from the build bot, and tells the sockets. */
  post(channel: string, text: string, fields: Partial<Message> = {}): Message {
    const id = `m${this.messages.length + 1}`;
    const message = { id, channel, text, user: "builds", reactions: [], v: 1, ...fields };
    this.messages.push(message);
    return this.#announce(message, true);
  }

  /** Changes a message, and tells the sockets. */
  update(id: string, fields: Partial<Message>): Message {
    const message = this.#find(id)!;
    Object.assign(message, fields, { v: message.v + 1 });
    return this.#announce(message, false);
  }

  async handle(request: Request): Promise<Response> {
    const { pathname, searchParams } = new URL(request.url);
    if (pathname === "/ws") return this.#connect(request, searchParams);
    const [, , route, id] = pathname.split("/");
    if (route === "login") {
      const { user } = await request.json();
      const session = { user, access: this.#issueToken(user), refresh: user };
      return Response.json({ ...session, seq: this.#events.length });
    }
    if (route === "refresh") {
      const { refresh } = await request.json();
      return Response.json({ access: this.#issueToken(refresh) });
    }
    const user = this.tokens.get(request.headers.get("authorization") ?? "");
    if (!user) return new Response(null, { status: 401 });
    switch (`${request.method} ${route}`) {
      case "GET channels":
        return Response.json(CHANNELS.map((channel) => this.#channel(channel, user)));
      case "GET messages":
        return Response.json(this.#page(searchParams));
      case "GET thread":
        return Response.json(this.#where((it) => it.id === id || it.parent === id));
      case "GET search":
        return Response.json(this.#where(({ text }) => text.includes(searchParams.get("q") ?? "")));
      case "POST read":
        this.#readUpTo.set(`${user} ${id}`, this.messages.length);
        return Response.json({});
      case "POST upload":
        await request.body?.pipeTo(new WritableStream());
        return Response.json({});
      case "POST messages": {
        const message = this.#apply(await request.json(), user);
        if (message) return Response.json(message);
      }
    }
    return new Response(null, { status: 404 });
  }

  #apply(op: Op, user: string): Message | undefined {
    if (op.kind === "send") {
      // The temporary id makes a send that is repeated harmless.
      const known = this.messages.find(({ clientId }) => clientId === op.id);
      return known ?? this.post(op.channel, op.text, { user, clientId: op.id });
    }
    const message = this.#find(op.id);
    if (!message) return;
    if (op.kind === "delete") return this.update(op.id, { deleted: true });
    if (op.kind !== "react") return this.update(op.id, { text: op.text });
    const others = message.reactions.filter((other) => other !== user);
    return this.update(op.id, { reactions: op.on ? [...others, user] : others });
  }

  #channel(id: string, user: string): Channel {
    const readUpTo = this.#readUpTo.get(`${user} ${id}`) ?? 0;
    const unread = this.#inChannel(id)
      .filter((message) => message.user !== user && numberOf(message.id) > readUpTo);
    return { id, unread: unread.length };
  }

  /** `older` is the page up to and including `at`, or the latest. `newer` is the page after `at`. */
  #page(query: URLSearchParams): Page {
    const all = this.#inChannel(query.get("channel") ?? "");
    const at = query.get("at");
    const cut = at ? all.filter(({ id }) => numberOf(id) <= numberOf(at)).length : all.length;
    const from = query.get("dir") === "newer" ? cut : Math.max(0, cut - PAGE_SIZE);
    const to = query.get("dir") === "newer" ? cut + PAGE_SIZE : cut;
    return {
      items: all.slice(from, to),
      older: all[from - 1]?.id,
      newer: all[to] && all[to - 1]?.id,
    };
  }

  #connect(request: Request, query: URLSearchParams): Response {
    const { socket, response } = Deno.upgradeWebSocket(request);
    socket.onopen = () => {
      if (!this.tokens.has(query.get("token") ?? "")) return socket.close(SOCKET_UNAUTHORIZED);
      // The first message says that the socket is accepted.
      socket.send("{}");
      for (const event of this.#events.slice(Number(query.get("since")))) {
        socket.send(JSON.stringify(event));
      }
      this.sockets.add(socket);
    };
    socket.onclose = () => this.sockets.delete(socket);
    return response;
  }

  #announce(message: Message, isNew: boolean): Message {
    const event = { seq: this.#events.length + 1, message: { ...message }, isNew };
    this.#events.push(event);
    for (const socket of this.sockets) {
      if (socket.readyState === WebSocket.OPEN) socket.send(JSON.stringify(event));
    }
    return message;
  }

  #issueToken(user: string): string {
    const token = crypto.randomUUID();
    this.tokens.set(token, user);
    return token;
  }

  #where(test: (message: Message) => boolean): Message[] {
    return this.messages.filter((message) => !message.deleted && test(message));
  }

  #find(id: string): Message | undefined {
    return this.#where((message) => message.id === id)[0];
  }

  #inChannel(channel: string): Message[] {
    return this.#where((message) => message.channel === channel && !message.parent);
  }
}

function numberOf(id: string): number {
  return Number(id.slice(1));
}
