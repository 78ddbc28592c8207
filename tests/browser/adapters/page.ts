import { createSystem, parseSnapshot } from "@setpoint/core";
import { profile } from "../../adapters/frameworks/modules.ts";
import { mount } from "./framework.ts";
import { greeting } from "./greeting.ts";

/** Marks the server's elements, so that the test can tell if they are replaced. */
function mark(parent: ParentNode): void {
  for (const child of parent.children) {
    Object.assign(child, { fromServer: true });
    mark(child.shadowRoot ?? child);
  }
}

const load = async () => await (await fetch("/name")).text();
const system = createSystem({ module: profile, services: { load } });
system.restore(parseSnapshot(document.getElementById("state")!.textContent));

const target = document.getElementById("app")!;
mark(target);
mount(target, "Form", { system, ...greeting }, true);
system.start();
addEventListener("forget", () => system.facts.name = null);
system.settle().then(() => requestIdleCallback(() => document.body.dataset.settled = ""));
