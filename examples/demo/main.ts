/** The page around the panels: its switches, and the move between the page and a worker. */
import type { SetpointError } from "@setpoint/core";
import { type Host, inWorker, onPage } from "./hosts.ts";
import { MOUNTS } from "./panels/mount.ts";
import { showSource } from "./source.ts";
import type { Order } from "./system.ts";

const byId = <E extends HTMLElement>(id: string) => document.getElementById(id) as E;
const panels = byId("panels");
const problem = byId("problem");
const workerSwitch = byId<HTMLInputElement>("worker");
const flakySwitch = byId<HTMLInputElement>("flaky");

let shown: { id: string; host: Host; isInWorker: boolean; unmounts: (() => void)[] };

function report(error: Error): void {
  problem.textContent = error.message;
  console.error(error);
}

function onError(error: SetpointError): void {
  // The panels show a resolver's failure themselves.
  if (error.source !== "resolver") report(error);
}

/** Starts the order where the switch says. The old system ends only once the new one is up. */
async function show(order: Order): Promise<void> {
  const isInWorker = workerSwitch.checked;
  const host = await (isInWorker ? inWorker : onPage)(order, onError);
  for (const unmount of shown?.unmounts ?? []) unmount();
  shown?.host.close();
  const unmounts = Object.entries(MOUNTS).map(([name, mount]) => mount(byId(name), host.system));
  shown = { id: order.id, host, isInWorker, unmounts };
  byId("place").textContent = isInWorker ? "in a worker" : "on this page";
}

const startOver = () => show({ id: crypto.randomUUID() });

async function move(): Promise<void> {
  const { id, host } = shown;
  // A mirror may have calls that the worker has yet to hear of.
  await host.system.settle(10_000);
  await show({ id, saved: await host.saveState() });
}

/** Replaces the system. The panels take no input meanwhile, since it would go to the old one. */
async function replace(how: () => Promise<void>): Promise<void> {
  panels.inert = true;
  problem.textContent = "";
  await how().catch(report);
  workerSwitch.checked = shown.isInWorker;
  panels.inert = false;
}

// A cookie goes with the worker's requests as well as the page's.
const setFlaky = () => document.cookie = `setpoint-flaky=${flakySwitch.checked}; SameSite=Strict`;
flakySwitch.addEventListener("change", setFlaky);
workerSwitch.addEventListener("click", (event) => {
  if (panels.inert) event.preventDefault();
  else replace(move);
});
byId("restart").addEventListener("click", () => panels.inert || replace(startOver));

const files = byId<HTMLFormElement>("files");
const showFile = () => showSource(byId("code"), String(new FormData(files).get("file")));
files.addEventListener("change", () => showFile().catch(report));

setFlaky();
replace(startOver);
showFile().catch(report);
