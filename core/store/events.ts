import { SetpointError } from "../error.ts";
import { atomically, catchRejection } from "../graph/mod.ts";
import { checkerOfAll } from "../schema/mod.ts";
import { throwNoHandler } from "./errors.ts";
import type { Instance } from "./instance.ts";
import type { Runtime } from "./runtime.ts";

/** Sends one event. */
export type Sender = (payload?: unknown) => void;

/** A module's `events` object: a sender for each event that is declared or handled. */
export function createEvents(instance: Instance): Record<string, Sender> {
  const { schema: { events: declared = {} }, events: handlers = {} } = instance.module;
  return Object.fromEntries(
    Object.keys({ ...declared, ...handlers }).map((name) => [name, createSender(instance, name)]),
  );
}

function createSender(instance: Instance, name: string): Sender {
  const { module, facts, runtime } = instance;
  const { hooks, errors } = runtime;
  const type = instance.prefix + name;
  if (!instance.handles(name)) return () => throwNoHandler(type);
  const handler = module.events![name];
  const fields = module.schema.events?.[name] ?? {};
  const hasFields = Object.keys(fields).length > 0;
  const check = hasFields && runtime.options.validate !== false ? checkerOfAll(fields) : undefined;
  // The types cannot rule out an async handler, whose error would reach no caller.
  const report = (error: unknown) => errors.reportThrown("system", type, error);

  return (payload = hasFields ? {} : undefined) => {
    const problem = check?.(payload);
    if (problem !== undefined) {
      throw new SetpointError("INVALID_EVENT", `Cannot send "${type}": ${problem}.`);
    }
    if (hooks.onEvent) {
      const isPrimitive = Object(payload) !== payload && payload !== undefined;
      hooks.onEvent(isPrimitive ? { type, payload } : { ...payload as object, type });
    }
    const result = atomically(handler, facts, payload);
    catchRejection(result, report);
  };
}

/**
 * Sends an event to the module that its type names, or else to every module that handles the type.
 */
export function dispatch(runtime: Runtime, event: { type: string }): void {
  const type = String(event?.type);
  const [instance, name] = runtime.locate(type);
  if (instance?.handles(name)) return instance.events[name](event);
  const targets = [...runtime.instances.values()].filter((each) => each.handles(type));
  if (targets.length === 0) throwNoHandler(type);
  // If one handler throws, the writes of all are undone.
  atomically(sendToAll, targets, event);
}

function sendToAll(targets: Instance[], event: { type: string }): void {
  for (const { events } of targets) events[event.type](event);
}
