// Importing this gives the test file a DOM. Each test file has globals of its own.
import { Window } from "happy-dom";
import { flush } from "../../support/clock.ts";
import type { Client, Kind, Props } from "./contract.ts";

const window = new Window();
const CLASSES = /^(HTML|SVG|CSS|Document|Shadow|Node$|Element$|Text$|Comment$|Mutation)/;
const names = Object.keys(window).filter((name) => CLASSES.test(name));
for (const name of [...names, "window", "document", "customElements"]) {
  const value = Reflect.get(window, name);
  Object.defineProperty(globalThis, name, { value, configurable: true, writable: true });
}

/** Waits until the system and any of the frameworks have caught up. */
export async function rendered(): Promise<void> {
  for (let turn = 0; turn < 3; turn++) await flush();
}

/** The text of each paragraph, those in shadow roots too. */
export function linesOf(parent: ParentNode): string[] {
  return [...parent.children].flatMap((child) =>
    child.localName === "p" ? child.textContent : linesOf(child.shadowRoot ?? child)
  );
}

/** Mounts a component, and keeps every value that it renders. */
export async function show<V>(client: Client, props: Props, kind: Kind = "Probe") {
  const target = document.body.appendChild(document.createElement("div"));
  const values: V[] = [];
  const show = (value: unknown) => (values.push(value as V), JSON.stringify(value) ?? "");
  const mounted = client.mount(target, kind, { ...props, show });
  let isMounted = true;
  const unmount = async () => {
    if (isMounted) mounted.unmount();
    isMounted = false;
    target.remove();
    await rendered();
  };
  await rendered();
  return {
    values,
    last: () => values.at(-1)!,
    /** What is on the page once it has caught up, parsed again. */
    shown: async () => (await rendered(), linesOf(target).map((line) => JSON.parse(line))),
    update: (next: Props) => (mounted.update(next), rendered()),
    unmount,
    [Symbol.asyncDispose]: unmount,
  };
}
