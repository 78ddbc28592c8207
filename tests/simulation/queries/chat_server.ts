/** A message. The server assigns `id`, and raises `version` with each change. */
export interface Message {
  id: string;
  /** The id that the sender gave it, before the server did. */
  clientId?: string;
  text: string;
  version: number;
}

/** What the user does: writes a new message under a temporary id, or edits one. */
export interface Operation {
  kind: "send" | "edit";
  id: string;
  text: string;
  isRefused: boolean;
}

/** A request on its way. The server carries it out when it arrives, and the answer comes later. */
interface Request {
  arrive(): void;
  answer(): void;
}

/** How many of the first messages are on the older page. */
export const OLDER = 2;

export const isSame = (message: Message, id: string | undefined): boolean =>
  id !== undefined && (message.id === id || message.clientId === id);

/** A chat behind a network that does nothing until it is told to. Its feed echoes every change. */
export class ChatServer {
  messages: Message[] = [0, 1, 2].map((n) => ({ id: `m${n}`, text: "first", version: 1 }));
  readonly requests: Request[] = [];
  /** The changes that the feed has yet to deliver, in order. */
  readonly feed: Message[] = [];
  reads = 0;

  /** The newest messages, the older ones, or with no page all. */
  read(page?: "newest" | "older"): Promise<Message[]> {
    if (page !== "older") this.reads++;
    return this.#request(() => {
      if (!page) return this.messages;
      return page === "older" ? this.messages.slice(0, OLDER) : this.messages.slice(OLDER);
    });
  }

  write(operation: Operation): Promise<Message> {
    return this.#request(() =>
      operation.isRefused ? new Error("refused") : this.carryOut(operation)
    );
  }

  carryOut({ kind, id, text }: Omit<Operation, "isRefused">): Message {
    const old = kind === "edit" ? this.messages.find((it) => isSame(it, id)) : undefined;
    const message = old
      ? { ...old, text, version: old.version + 1 }
      : { id: `m${this.messages.length}`, clientId: id, text, version: 1 };
    this.messages = old
      ? this.messages.map((it) => it === old ? message : it)
      : [...this.messages, message];
    this.feed.push(message);
    return message;
  }

  #request<T>(carryOut: () => T | Error): Promise<T> {
    return new Promise((resolve, reject) => {
      let outcome: T | Error | undefined;
      const request: Request = {
        arrive() {
          outcome ??= carryOut();
        },
        answer: () => {
          this.requests.splice(this.requests.indexOf(request), 1);
          request.arrive();
          if (outcome instanceof Error) reject(outcome);
          else resolve(structuredClone(outcome!));
        },
      };
      this.requests.push(request);
    });
  }
}
