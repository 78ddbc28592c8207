import type { Plugin, System } from "../../core/contract/mod.ts";
import type { SetpointError } from "../../core/error.ts";
import type { AnyModule, ServiceNames, ServicesGiven } from "../../core/module/mod.ts";
import { createSystem } from "../../core/system/mod.ts";
import {
  type DerivedOf,
  type EitherConfig,
  type EventsOf,
  type Modules,
  type NamespacedConfig,
  type NamespacedSystem,
  type OptionsSpec,
  runtimeOf,
  type SingleModuleSystem,
  type SystemConfig,
} from "../../core/store/mod.ts";
import { checkPort, listenTo, type Port, post, postFailure } from "./port.ts";
import type { Request } from "./protocol.ts";
import { Session } from "./session.ts";

/** The forms of `serveSystem`. */
export interface ServeSystem {
  /** Serves a system made from modules, each under its namespace. */
  <Ms extends Modules>(options: NamespacedConfig<Ms>, port?: Port): NamespacedSystem<Ms>;
  /** Serves a system made from one module. */
  <M extends AnyModule>(
    options: SystemConfig<M>,
    port?: Port,
  ): SingleModuleSystem<M["schema"], DerivedOf<M>, EventsOf<M>>;
  /** Takes nothing: it is here to shorten the compiler's errors. */
  (options: never, port?: Port): never;
  /** Takes nothing that the first two do not: it is here to word the compiler's errors. */
  <M extends AnyModule, Ms extends Modules = never, Names extends string = never>(
    this: ServicesGiven<M, Ms, Names>,
    options: ServiceNames<Names> & EitherConfig<Ms, SystemConfig<M>, NamespacedConfig<Ms>>,
    port?: Port,
  ): System;
}

/**
 * Makes a system from `createSystem`'s options, starts it, and serves it to `connectSystem` at the
 * other end of `port`, which is the worker's own by default. Gives the system.
 *
 * ```ts ignore
 * import { serveSystem } from "@setpoint/core/worker";
 * import { counter } from "./counter.ts";
 *
 * serveSystem({ module: counter });
 * ```
 */
export const serveSystem: ServeSystem = serve as unknown as ServeSystem;

/** How many errors are kept for a mirror that has not connected yet. */
const BACKLOG = 100;

function serve(options: OptionsSpec = {}, port: Port = ownPort()): System {
  checkPort(port, "Call serveSystem() in a worker, or pass it a port.");
  const { plugins = [], errorBoundary } = options;
  const sessions = new Map<string | undefined, Session>();
  const backlog: SetpointError[] = [];
  const relay: Plugin = {
    onError(error) {
      for (const session of sessions.values()) session.report(error);
      if (sessions.size > 0) return;
      if (backlog.length < BACKLOG) backlog.push(error);
      // This hook has turned the console off, and a mirror may never come.
      if (!errorBoundary?.onError && !plugins.some((each) => each.onError)) console.error(error);
    },
  };
  const system = create({ ...options, plugins: [...plugins, relay] }, port);
  const runtime = runtimeOf(system);

  runtime.extensions.push({
    onResetStart: () => sessions.forEach((session) => session.noteReset()),
  });

  const stop = listenTo<Request>(port, {
    message(request, mirror) {
      const session = sessions.get(mirror);
      if (request.kind === "calls") session?.carryOut(request.calls);
      else if (request.kind === "hello" && !session) {
        sessions.set(mirror, new Session(system, port, mirror, backlog.splice(0)));
      } else if (request.kind === "bye" && session) {
        session.carryOut(request.calls);
        // The last calls get their pass first, so that effects see them.
        queueMicrotask(() => {
          session.close();
          sessions.delete(mirror);
          if (request.destroy && sessions.size === 0) system.destroy();
        });
      }
    },
    invalid: (error, mirror) => postFailure(port, error, mirror),
    closed() {
      system.destroy();
      end();
    },
  });
  const end = runtime.addCleanup(() => {
    stop();
    for (const session of sessions.values()) {
      session.flush();
      session.close();
    }
    sessions.clear();
    post(port, { kind: "destroyed" });
  });
  post(port, { kind: "ready" });
  if (!runtime.isDestroyed) system.start();
  return system;
}

/** A window has `postMessage` too, but it would be talking to itself. */
function ownPort(): Port {
  return ("document" in globalThis ? undefined : globalThis) as Port;
}

function create(options: OptionsSpec, port: Port): System {
  try {
    return createSystem(options as never) as System;
  } catch (error) {
    postFailure(port, error);
    throw error;
  }
}
