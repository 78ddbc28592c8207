import { View } from "../../../collection/mod.ts";

/** Text cut to a length. */
export function clip(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length)}…` : text;
}

/** A duration in few characters. */
export function duration(ms: number): string {
  return ms < 1000 ? `${Math.round(ms)} ms` : `${(ms / 1000).toFixed(ms < 10_000 ? 2 : 0)} s`;
}

/** A count with its noun. */
export function plural(count: number, noun: string): string {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

/**
 * Any value as text of about `budget` characters at most. It stops reading once that is spent, so
 * cycles and huge values are safe, and it calls no getter. With `wrap`, long values take lines.
 */
export function preview(root: unknown, budget: number, wrap = false): string {
  const spend = (text: string) => {
    // The 2 is for the comma and the space after it.
    budget -= text.length + 2;
    return text;
  };
  const list = <T>(
    [open, close]: string[],
    items: Iterable<T>,
    indent: string,
    showItem: (item: T, indent: string) => string,
  ) => {
    const inner = `${indent}  `;
    const parts: string[] = [];
    spend(open);
    for (const item of items) {
      const isSpent = budget <= 0;
      parts.push(isSpent ? "…" : showItem(item, inner));
      if (isSpent) break;
    }
    const line = open + parts.join(", ") + close;
    if (!wrap || line.length <= 40) return line;
    return `${open}\n${inner}${parts.join(`,\n${inner}`)}\n${indent}${close}`;
  };
  const show = (value: unknown, indent: string): string => {
    const leaf = leafText(value, Math.max(budget, 12));
    if (leaf !== undefined) return spend(leaf);
    if (indent.length > 12) return spend("…");
    if (value instanceof Map || value instanceof View) {
      const entry = ([k, v]: unknown[], at: string) => `${show(k, at)} => ${show(v, at)}`;
      return list([`${value[Symbol.toStringTag]}(${value.size}) {`, "}"], value, indent, entry);
    }
    if (value instanceof Set) return list([`Set(${value.size}) {`, "}"], value, indent, show);
    if (Array.isArray(value) || ArrayBuffer.isView(value) && Symbol.iterator in value) {
      return list(["[", "]"], value as unknown[], indent, show);
    }
    const name = Object.getPrototypeOf(value)?.constructor?.name ?? "Object";
    const open = name === "Object" ? "{" : `${name} {`;
    return list([open, "}"], Object.keys(value as object), indent, (key, at) => {
      const field = Object.getOwnPropertyDescriptor(value, key)!;
      return `${spend(clip(key, 40))}: ${field.get ? "(getter)" : show(field.value, at)}`;
    });
  };
  try {
    return show(root, "");
  } catch {
    // A revoked Proxy throws on any access.
    return "(unreadable)";
  }
}

function leafText(value: unknown, length: number): string | undefined {
  if (typeof value === "string") return JSON.stringify(clip(value, length));
  if (typeof value === "bigint") return clip(`${value}n`, length);
  if (typeof value === "function") return clip(`function ${value.name}`, length);
  if (value instanceof Date) return value.toJSON() ?? "Invalid Date";
  const hasText = value instanceof Error || value instanceof RegExp || value instanceof URL;
  if (hasText || typeof value !== "object" || value === null) return clip(String(value), length);
}
