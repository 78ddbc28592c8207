import type {
  AnyModule,
  Modules,
  NamespacedConfig,
  SetpointError,
  SystemConfig,
} from "@setpoint/core";
import { connectSystem, serveSystem } from "@setpoint/core/worker";
import { Wire } from "./wire.ts";

/** A list of errors, and the options that make a mirror fill it. */
export function listening() {
  const errors: SetpointError[] = [];
  return { errors, options: { onError: (error: SetpointError) => void errors.push(error) } };
}

/**
 * A real worker that runs `shop_worker.ts`. It imports that by a name known only at run time.
 * Otherwise `deno test` would type-check the library again for each worker, which takes seconds of
 * the connection's timeout.
 */
export function spawn(mode = ""): Worker & Disposable {
  const name = new URL(`./shop_worker.ts?mode=${mode}`, import.meta.url).href;
  const worker = new Worker("data:text/javascript,await import(self.name)", {
    type: "module",
    name,
  });
  return Object.assign(worker, { [Symbol.dispose]: () => worker.terminate() });
}

/** A real channel, closed on disposal. */
export function channel() {
  const { port1: page, port2: worker } = new MessageChannel();
  return { page, worker, [Symbol.dispose]: () => (page.close(), worker.close()) };
}

/** A mirror of what is served at the other end of `wire`, with nothing posted yet. */
export async function connectOver<M extends AnyModule | Modules>(wire: Wire) {
  const { errors, options } = listening();
  const [mirror] = await Promise.all([connectSystem<M>(wire.page, options), wire.drain()]);
  wire.page.posted.length = wire.worker.posted.length = 0;
  /** A busy worker rests between updates, in real time, but it answers a call at once. */
  const poll = () => (mirror.retry("nothing"), wire.drain());
  return { wire, mirror, errors, poll };
}

/** A system and its mirror, over a wire that the test controls. */
export async function wired<M extends AnyModule>(config: SystemConfig<M>) {
  const wire = new Wire();
  const system = serveSystem(config, wire.worker);
  return { system, ...await connectOver<M>(wire), [Symbol.dispose]: system.destroy };
}

/** The same, with namespaces. */
export async function wiredModules<Ms extends Modules>(config: NamespacedConfig<Ms>) {
  const wire = new Wire();
  const system = serveSystem(config, wire.worker);
  return { system, ...await connectOver<Ms>(wire), [Symbol.dispose]: system.destroy };
}
