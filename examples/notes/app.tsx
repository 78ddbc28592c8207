/** @jsxRuntime automatic */
/** @jsxImportSource react */
/** @jsxImportSourceTypes @types/react */
// @ts-types="@types/react-dom/client"
import { createRoot } from "react-dom/client";
import { createModule, createStore, t, withConstraints } from "@setpoint/core";
import { persistencePlugin } from "@setpoint/core/plugins";
import { mutation, query } from "@setpoint/core/query";
import {
  SetpointProvider,
  useFact,
  useMutation,
  useQuery,
  useRequirementStatus,
} from "@setpoint/core/react";

async function request(path: string, init: RequestInit) {
  const response = await fetch(path, init);
  if (!response.ok) throw new Error(await response.text());
  return response;
}

const titles = query(async (_: void, { signal }): Promise<string[]> => {
  const response = await request("/notes", { signal });
  return response.json();
});
const addNote = mutation((title: string) => request("/notes", { method: "POST", body: title }), {
  optimistic: (title) => [titles.patchAll((list) => [...list, title])],
  invalidates: () => [titles],
});

const editor = createModule("editor", {
  schema: { facts: { draft: t.string().default(""), saved: t.string().default("") } },
  constraints: {
    isSaved: {
      when: (facts) => facts.draft !== facts.saved,
      require: (facts) => ({ type: "SAVE", text: facts.draft }),
      debounce: 500,
    },
  },
  resolvers: {
    save: {
      requirement: "SAVE",
      retry: { attempts: 3, backoff: "exponential" },
      async resolve({ text }, { facts, signal }) {
        await request("/draft", { method: "PUT", body: text, signal });
        facts.saved = text;
      },
    },
  },
});

const store = createStore({
  module: editor,
  features: [withConstraints],
  plugins: [persistencePlugin({ key: "notes" })],
});

function Editor() {
  const draft = useFact(store, "draft");
  const { isLoading, hasError } = useRequirementStatus(store, "SAVE");
  const { send, error } = useMutation(addNote);
  return (
    <>
      <input
        aria-label="Draft"
        value={draft}
        onChange={(e) => store.facts.draft = e.target.value}
      />
      <button type="button" onClick={() => send(draft)}>Add</button>
      <p>{isLoading ? "Saving…" : hasError ? "Not saved" : "Saved"}</p>
      {error && <p role="alert">{error.message}</p>}
    </>
  );
}

function Notes() {
  const { data, error } = useQuery(titles);
  if (!data) return <p>{error?.message ?? "Loading…"}</p>;
  return <ul>{data.map((title, index) => <li key={index}>{title}</li>)}</ul>;
}

createRoot(document.getElementById("root")!).render(
  <SetpointProvider store={store}>
    <Editor />
    <Notes />
  </SetpointProvider>,
);
