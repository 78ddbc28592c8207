// What is asked of the server and sent to it. Nothing here knows the store.
import { mutation, pagedQuery, query, type QueryContext } from "@setpoint/core/query";
import { api, isTransient, statusOf } from "../api.ts";
import { applyOp, hasId, merge } from "../lists.ts";
import type { Cursor, Message, Op, Page, Session } from "../types.ts";

type Auth = { session: Session | null; seq: number; renewal: { load(token: string): unknown } };
type Context = QueryContext<{ signOut(): unknown }, Auth & { ids: Map<string, string> }>;

// No module lists it and it has no name, so a sign-in is never stored or sent again.
export const signIn = mutation(async (user: string, { facts }: Context) => {
  const { seq, ...session } = await api.login(user);
  Object.assign(facts, { seq, session });
});

// Its argument is the expired token, so all the requests that this token failed share one renewal.
const renewal = query(async (_expired: string, { facts, services }: Context) => {
  try {
    const { access } = await api.refresh(facts.session?.refresh ?? "");
    facts.session &&= { ...facts.session, access };
  } catch (error) {
    if (!isTransient(error)) services.signOut();
    throw error;
  }
});

// Makes a request with the token, and once more with a new one if that has expired.
export async function authed<T>(facts: Auth, request: (token: string) => Promise<T>) {
  const token = facts.session?.access ?? "";
  try {
    return await request(token);
  } catch (error) {
    if (statusOf(error) !== 401) throw error;
    await facts.renewal.load(token);
    return request(facts.session?.access ?? "");
  }
}

const read = <Arg, T>(get: (token: string, arg: Arg, signal: AbortSignal) => Promise<T>) =>
  query((arg: Arg, { facts, signal }: Context) => authed(facts, (it) => get(it, arg, signal)));
const channels = read((token, _: void, signal) => api.channels(token, signal));
const thread = read(api.thread);
const search = read(api.search);

// A channel from its latest message or from the one `at` a link, with pages in both directions.
type Place = { channel: string; at?: string };
const toward = (dir: Cursor["dir"]) => (page: Page) => page[dir] ? { dir, at: page[dir] } : null;
const history = pagedQuery(
  ({ channel, at }: Place, cursor: Cursor | undefined, { facts, signal }: Context) =>
    authed(facts, (token) => api.page(token, channel, cursor ?? { dir: "older", at }, signal)),
  { previous: toward("older"), next: toward("newer") },
);

// Patches every list that may show the message with that id. `tailOf` is the channel or thread that
// a list is the end of, where a new message goes.
const everywhere = (id: string, change: (items: Message[], tailOf?: string) => Message[]) => [
  history.patchAll((pages, { channel }) => {
    const home = pages.find(({ items, newer }) => !newer || items.some((it) => hasId(it, id)));
    return pages.map((it) => it === home ? { ...it, items: change(it.items, channel) } : it);
  }),
  thread.patchAll(change),
  search.patchAll((items) => change(items)),
];
export function confirmed(message: Message, isNew: boolean) {
  const { id, clientId = id, channel, parent = channel } = message;
  return everywhere(clientId, (items, tailOf) => merge(items, message, isNew && tailOf === parent));
}

// A change that waits behind a send names its message by a temporary id, which `ids` translates.
const change = mutation(async (op: Op, { facts }: Context) => {
  const id = op.kind === "send" ? op.id : facts.ids.get(op.id) ?? op.id;
  const message = await authed(facts, (token) => api.change(token, { ...op, id }));
  if (op.kind === "send") facts.ids.set(op.id, message.id);
  return message;
}, {
  optimistic: (op) => everywhere(op.id, (items, tailOf) => applyOp(items, op, tailOf)),
  updates: (op, message) => confirmed(message, op.kind === "send"),
  repeatable: true,
  queue: (op) => op.channel,
});

const seen = (id: string) =>
  channels.patchAll((all) => all.map((it) => it.id === id ? { id, unread: 0 } : it));
const sendRead = (id: string, { facts }: Context) => authed(facts, (token) => api.read(token, id));
const markRead = mutation(sendRead, {
  optimistic: (id) => [seen(id)],
  invalidates: () => [channels],
});

export const server = { channels, thread, search, history, change, markRead, renewal };
