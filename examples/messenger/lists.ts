/** Pure changes to a list of messages. Each is safe on a list that has the change already. */
import type { Message, Op } from "./types.ts";

/** Whether a message has that id: the server's, or the temporary one that it was sent under. */
export function hasId(message: Message, id: string | undefined): boolean {
  return id !== undefined && (message.id === id || message.clientId === id);
}

/** A list with an unconfirmed change. `tailOf` names the channel whose end this list is. */
export function applyOp(items: Message[], op: Op, tailOf?: string): Message[] {
  if (op.kind === "send") {
    if (tailOf !== op.channel || items.some((message) => hasId(message, op.id))) return items;
    const { id, channel, user, text } = op;
    return [...items, { id, clientId: id, channel, user, text, reactions: [], v: 0 }];
  }
  return items.flatMap((message) => {
    if (!hasId(message, op.id)) return message;
    if (op.kind === "delete") return [];
    if (op.kind !== "react") return { ...message, text: op.text };
    const others = message.reactions.filter((user) => user !== op.user);
    return { ...message, reactions: op.on ? [...others, op.user] : others };
  });
}

/** A list with the server's version of a message. An older version changes nothing. */
export function merge(items: Message[], next: Message, append = false): Message[] {
  const old = items.find((message) => message.id === next.id || hasId(message, next.clientId));
  if (!old) return append && !next.deleted ? [...items, next] : items;
  if (old.v >= next.v) return items;
  if (next.deleted) return items.filter((message) => message !== old);
  return items.map((message) => message === old ? next : message);
}
