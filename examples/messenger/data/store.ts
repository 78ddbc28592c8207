// The state, the socket and the uploads, in a store that is saved and shared between tabs.
import { collection, createModule, createStore, each, t, withConstraints } from "@setpoint/core";
import { persistencePlugin } from "@setpoint/core/plugins";
import { apply } from "@setpoint/core/query";
import { useFact, useMutation, useQuery, useSelector } from "@setpoint/core/react";
import { api, isTransient } from "../api.ts";
import type { Data, Live, Session, Upload } from "../types.ts";
import { authed, confirmed, server, signIn } from "./requests.ts";

const chat = createModule("chat", {
  schema: {
    facts: {
      ...server,
      session: t.object<Session>().nullable().default(null),
      // The number of the socket's last event, from which a new socket catches up.
      seq: t.number().default(0),
      ids: collection<string, string>(),
      drafts: collection<string, string>(),
      uploads: collection<string, Upload & { file: File }>(),
    },
  },
  constraints: {
    live: { when: (f) => f.session, require: (f) => ({ type: "LISTEN", user: f.session?.user }) },
    uploaded: each(
      (f) => f.uploads,
      (id) => ({ when: () => true, require: { type: "UPLOAD", id } }),
    ),
  },
  resolvers: {
    listen: {
      requirement: "LISTEN",
      retry: { attempts: Infinity, backoff: "exponential", initialDelay: 200, maxDelay: 5000 },
      async resolve(_, { facts, signal, commit, requeue }) {
        const receive = ({ seq, message, isNew }: Live) => {
          facts.seq = seq;
          apply(facts, confirmed(message, isNew));
          if (isNew) facts.channels.invalidate();
          commit();
        };
        await authed(facts, (token) => api.listen(token, facts.seq, signal, receive));
        requeue();
      },
    },
    upload: {
      requirement: "UPLOAD",
      async resolve({ id }, { facts, signal }) {
        const upload = facts.uploads.get(id);
        if (!upload) return;
        const show = (percent: number) => facts.uploads.set(id, { ...upload, percent });
        await authed(facts, (token) => api.upload(token, upload.file, signal, show));
        show(100);
      },
    },
  },
});

export const store = createStore({
  module: chat,
  features: [withConstraints],
  services: { signOut: (): unknown => store.reset() },
  queries: { retry: { shouldRetry: isTransient } },
  mutations: { retry: { attempts: 3, backoff: "exponential", shouldRetry: isTransient } },
  plugins: [persistencePlugin({ key: "chat", exclude: ["uploads", "renewal"], syncTabs: true })],
});
const { facts } = store;

// All that the components use.
export const data: Data = {
  useUser: () => useSelector(store, (state) => state.session?.user),
  signIn: store.use(signIn).send,
  signOut: () => store.reset(),
  useChannels: () => useQuery(server.channels).data,
  useMarkRead: () => facts.markRead.send,
  useMessages(channel, at) {
    const { data = [], hasPrevious, hasMore, more } = useQuery(server.history, { channel, at });
    const older = hasPrevious ? () => more("previous") : undefined;
    return { items: data.flatMap((page) => page.items), older, newer: hasMore ? more : undefined };
  },
  useThread: (id) => useQuery(server.thread, id).data,
  useSearch: (text) =>
    useQuery(server.search, text, { enabled: !!text, debounceMs: 200, keepPrevious: true }).data,
  useChange: () => facts.change.send,
  useFailed() {
    const { calls, retry } = useMutation(server.change);
    const failed = calls.filter(({ state }) => state === "failed");
    return failed.map(({ id, input }) => ({ op: input, retry: () => retry(id) }));
  },
  useDraft: (channel) => useSelector(store, (state) => state.drafts.get(channel), ""),
  setDraft: (channel, text) => facts.drafts.set(channel, text),
  useUploads: () => [...useFact(store, "uploads")],
  upload: (file) => facts.uploads.set(crypto.randomUUID(), { file, name: file.name, percent: 0 }),
  cancelUpload: (id) => facts.uploads.delete(id),
};
