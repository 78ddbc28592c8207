// The page holds no state: it shows what the server's `watch` sends, and posts events back.
import type { ChatEvent, View } from "./app.ts";
import { patch, rowsOf } from "./transcript.ts";

const STATUSES = {
  idle: "Ready",
  working: "Working",
  "awaiting-approval": "Waiting for approval",
  failed: "Failed",
  offline: "Reconnecting",
};

const byId = <E extends HTMLElement>(id: string) => document.getElementById(id) as E;
const input = byId<HTMLInputElement>("text");
const newChat = () => `#${crypto.randomUUID()}`;

if (!/^#[\w-]{1,64}$/.test(location.hash)) history.replaceState(null, "", newChat());
const url = `/api/chats/${location.hash.slice(1)}`;

/** Leaves equal text alone, so that a screen reader does not repeat it. */
function setText(id: string, text: string): void {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

function showStatus(status: keyof typeof STATUSES): void {
  byId("status").className = status;
  setText("status", STATUSES[status]);
}

function show(view: View): void {
  const { status, tokens, budget } = view;
  showStatus(status);
  setText("model", view.model ?? "Scripted model, not an AI");
  setText("problem", view.error?.message ?? "");
  setText("tokens", `${tokens.toLocaleString("en")} of ${budget.toLocaleString("en")} tokens`);
  Object.assign(byId("meter"), { max: budget, high: budget * 0.8, optimum: 0, value: tokens });
  byId<HTMLButtonElement>("stop").disabled = status === "idle" || status === "failed";
  byId("log").ariaBusy = `${!!view.draft}`;
  patch(byId("log"), rowsOf(view));
}

async function post(event: ChatEvent): Promise<boolean> {
  const headers = { "content-type": "application/json" };
  const request = { method: "POST", headers, body: JSON.stringify(event) };
  const isSent = await fetch(url, request).then(({ ok }) => ok, () => false);
  if (!isSent) setText("problem", "That did not reach the server. Try again.");
  return isSent;
}

const source = new EventSource(url);
source.onmessage = ({ data }) => show(JSON.parse(data));
source.onerror = () => showStatus("offline");

byId("composer").onsubmit = async (event) => {
  event.preventDefault();
  const text = input.value.trim();
  input.value = "";
  if (text && !await post({ type: "send", text })) input.value ||= text;
};
byId("log").onclick = ({ target }) => {
  const { type, id } = (target as HTMLElement).dataset;
  if (id) post({ type: type as "approve" | "deny", id });
};
byId("examples").onclick = ({ target }) => {
  if (target instanceof HTMLButtonElement) post({ type: "send", text: target.textContent! });
};
byId("stop").onclick = () => post({ type: "stop" });
byId("restart").onclick = () => location.hash = newChat();
addEventListener("hashchange", () => location.reload());
