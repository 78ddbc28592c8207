// Turns a conversation into elements. All that a model or a user wrote goes in as text nodes.
import type { Approval, CallPart, ToolMessage } from "@setpoint/core/agent";
import type { View } from "./app.ts";

function element(tag: string, className: string, ...children: (Node | string)[]): HTMLElement {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

function describe(value: unknown): string {
  if (typeof value !== "object" || !value) return String(value);
  return Object.entries(value).map(([key, item]) => `${key}: ${JSON.stringify(item)}`).join(", ");
}

function callRow({ tool, input }: CallPart, result: ToolMessage | undefined): HTMLElement {
  const state = !result ? "running" : result.error ? "failed" : "done";
  const outcome = result ? result.error?.message ?? describe(result.output) : "Working…";
  const name = element("p", "", element("b", "", tool), " ", element("code", "", describe(input)));
  return element("div", `call ${state}`, name, element("small", "", outcome));
}

function approvalCard({ id, tool, input }: Approval): HTMLElement {
  const button = (type: string, label: string, className = "") => {
    const made = element("button", className, label);
    Object.assign(made.dataset, { type, id });
    return made;
  };
  const { order, cents } = input as { order: string; cents: number };
  const question = tool === "refund"
    ? `Refund $${(cents / 100).toFixed(2)} for order ${order}?`
    : `Run ${tool} with ${describe(input)}?`;
  const text = element("p", "", element("small", "", "Needs approval"), element("b", "", question));
  return element(
    "div",
    "approval",
    text,
    button("deny", "Deny"),
    button("approve", "Approve", "primary"),
  );
}

/** One element for each thing that has been said or done, in order. */
export function rowsOf({ messages, draft, approvals, queued }: View): HTMLElement[] {
  const results = new Map(
    messages.flatMap((each) => each.role === "tool" ? [[each.id, each]] : []),
  );
  const said = messages.flatMap((message) => {
    if (message.role === "user") return [element("p", "bubble user", message.text)];
    if (message.role === "tool") return [];
    return message.parts.flatMap((part) => {
      if (part.type === "text") return [element("p", "bubble", part.text)];
      if (part.type !== "call" || approvals.some(({ id }) => id === part.id)) return [];
      return [callRow(part, results.get(part.id))];
    });
  });
  return [
    ...said,
    ...draft ? [element("p", "bubble draft", draft)] : [],
    ...approvals.map(approvalCard),
    ...queued.map((text) => element("p", "bubble user queued", text)),
  ];
}

/** Replaces only the rows that differ, so that focus and a selection survive a stream. */
export function patch(parent: Element, rows: HTMLElement[]): void {
  rows.forEach((row, index) => {
    const old = parent.children[index];
    if (!old) parent.append(row);
    else if (!old.isEqualNode(row)) old.replaceWith(row);
  });
  while (parent.children.length > rows.length) parent.lastElementChild!.remove();
}
