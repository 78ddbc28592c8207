import type { SystemView } from "../contract/mod.ts";
import { batch } from "../graph/mod.ts";
import { type Runtime, runtimeOf } from "../store/mod.ts";

/** Whether the user is looking, and whether there is a network. */
export type Condition = "isFocused" | "isOnline";

/** What a system knows of the page that it serves. */
export class Presence {
  isFocused = true;
  isOnline = true;
  /** Is told of each change, and of each return to the page. */
  onChange: ((condition: Condition, value: boolean) => void) | undefined;
  /** What the program has said is not overruled by what the page says when the system starts. */
  readonly #said = new Set<Condition>();

  say(condition: Condition, value: boolean): void {
    this.#said.add(condition);
    this.#set(condition, value);
  }

  /** Follows the page, if there is one, until the function that this gives is called. */
  followPage(): () => void {
    const { document } = globalThis as { document?: Document };
    const page = document?.defaultView;
    if (!page) return () => {};
    const isShown = () => document.visibilityState !== "hidden";
    if (!this.#said.has("isFocused")) this.#set("isFocused", isShown());
    if (!this.#said.has("isOnline")) this.#set("isOnline", page.navigator.onLine !== false);
    const listener = ({ type }: Event) =>
      type.endsWith("line")
        ? this.#set("isOnline", type === "online")
        : this.#set("isFocused", isShown());
    const each = (method: "addEventListener" | "removeEventListener") => {
      document[method]("visibilitychange", listener);
      for (const type of ["focus", "online", "offline"]) page[method](type, listener);
    };
    each("addEventListener");
    return () => each("removeEventListener");
  }

  #set(condition: Condition, value: boolean): void {
    this[condition] = value;
    batch(() => this.onChange?.(condition, value));
  }
}

const presences = /* @__PURE__ */ new WeakMap<Runtime, Presence>();

export function presenceOf(runtime: Runtime): Presence {
  if (!presences.has(runtime)) presences.set(runtime, new Presence());
  return presences.get(runtime)!;
}

/** Says whether the user is looking, where there is no page to ask. Stale entries load on `true`. */
export function setFocused(system: Pick<SystemView, "settle">, isFocused: boolean): void {
  presenceOf(runtimeOf(system)).say("isFocused", isFocused);
}

/** Says whether there is a network, where there is no page to ask. Loads and calls wait for one. */
export function setOnline(system: Pick<SystemView, "settle">, isOnline: boolean): void {
  presenceOf(runtimeOf(system)).say("isOnline", isOnline);
}
