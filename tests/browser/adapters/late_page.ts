// The bundle waits for the first import, so Lit's elements are given their system once defined.
import { system } from "./late_system.ts";
import { propsOf, VIEWS } from "./board.ts";
import { mount } from "./framework.ts";

const view = VIEWS.find((name) => location.pathname === `/${name}`)!;

function paragraphIn(parent: ParentNode): Element | undefined {
  return [...parent.children]
    .map((child) => child.localName === "p" ? child : paragraphIn(child.shadowRoot ?? child))
    .find(Boolean);
}

const target = document.getElementById("app")!;
const fromServer = paragraphIn(target)!;
const shown: string[] = [];
mount(target, "Form", { system, provided: system, ...propsOf(view, shown) }, true);
Object.assign(globalThis, { outcome: () => [shown[0], paragraphIn(target) === fromServer] });
