import type { Store, SystemTypes, SystemView, UnknownTypes } from "../../core/contract/mod.ts";
import { messageOf, SetpointError } from "../../core/error.ts";
import type { AnyModule } from "../../core/module/mod.ts";
import { after, globalClock, timeoutError } from "../../core/timer.ts";
import type { Modules, TypesOf } from "../../core/store/mod.ts";
import { warnOfUnknownKeys } from "../../core/unknown_keys.ts";
import { Connection } from "./connection.ts";
import { Mirror } from "./mirror.ts";
import { CallQueue } from "./call_queue.ts";
import type { MessageEncoder } from "./message_encoder.ts";
import { checkPort, listenTo, on, type Port, post } from "./port.ts";
import type { Reply, Request } from "./protocol.ts";

/** A page's view of a system that runs in a worker. */
export interface SystemMirror<T extends SystemTypes = UnknownTypes> extends SystemView<T> {
  /** Resets the worker's system, as `store.reset` does. The mirror shows that once it resolves. */
  reset: Store<T>["reset"];
}

/** The options of `connectSystem`. */
export interface ConnectOptions {
  /** How long to wait for the worker's first response, in ms. 10,000 by default. */
  timeout?: number;
  /** Hears of the system's errors, of refused calls and of a crash. They go to the console by default. */
  onError?(error: SetpointError): unknown;
}

/**
 * Connects to the system that `serveSystem` runs at the other end of `port`, and gives a mirror of
 * it. `M` is the type of its module, or of its modules by namespace.
 *
 * ```ts ignore
 * import { connectSystem } from "@setpoint/core/worker";
 * import type { counter } from "./counter.ts";
 *
 * const worker = new Worker(new URL("./worker.ts", import.meta.url), { type: "module" });
 * const mirror = await connectSystem<typeof counter>(worker);
 * mirror.events.add({ by: 1 });
 * await mirror.settle();
 * ```
 */
export function connectSystem<M extends AnyModule | Modules = never>(
  port: Port,
  options: ConnectOptions = {},
): Promise<SystemMirror<[M] extends [never] ? UnknownTypes : TypesOf<M>>> {
  return new Promise((resolve, reject) => {
    const { timeout = 10_000, onError } = options;
    warnOfUnknownKeys("connectSystem()", options, "timeout onError");
    checkPort(port, "Pass one to connectSystem().");
    if (!(timeout > 0)) {
      throw new SetpointError("INVALID_SYSTEM", `"timeout" must be above 0, not ${timeout}.`);
    }
    // Tells this mirror's messages from those of any other on the same port.
    const id = Math.random().toString(36).slice(2);
    const queue = new CallQueue(send);
    let connection: Connection | undefined;
    let isOver = false;

    const cancelTimeout = after(globalClock, timeout, () => {
      end(
        timeoutError(
          "connectSystem()",
          timeout,
          '. Does the worker call serveSystem()? If so, raise "timeout"',
        ),
      );
    });
    const stopListening = listenTo<Reply>(port, {
      message(reply, mirror = id) {
        if (mirror === id) receive(reply);
      },
      invalid(error, mirror = id) {
        if (mirror === id) end(error);
      },
      closed: () => end(destroyed("The worker or its port was closed")),
    });
    const stopWatching = on(port, "error", (event) => {
      // Left alone, this would end a Deno process.
      event.preventDefault();
      stopWatching();
      const { error, message = "its script could not be loaded" } = event as ErrorEvent;
      end(crashed(error ?? new Error(message)));
    });
    send({ kind: "hello" });

    function receive(reply: Reply): void {
      if (reply.kind === "update") {
        if (connection) return connection.receive(reply);
        cancelTimeout();
        connection = new Connection(queue, reply, { errorBoundary: { onError } });
        resolve(new Mirror(connection, () => end(destroyed("The mirror is destroyed"))) as never);
      } else if (reply.kind === "ready") {
        if (!connection) send({ kind: "hello" });
      } else if (reply.kind === "destroyed") {
        end(destroyed("The worker's system is destroyed"));
      } else if (reply.kind === "failed") {
        end(crashed(reply.error));
      }
    }

    function send(request: Request, encoder?: MessageEncoder): void {
      try {
        post(port, request, id, encoder);
      } catch (error) {
        end(crashed(error));
      }
    }

    function end(reason: SetpointError): void {
      if (isOver) return;
      isOver = true;
      cancelTimeout();
      stopListening();
      // A worker that told of its failure may yet raise it, and that has been reported once.
      if (reason.code !== "WORKER_CRASHED") stopWatching();
      queue.close(!!connection);
      connection?.end(reason);
      reject(reason);
    }
  });
}

function crashed(cause: unknown): SetpointError {
  const message = `The worker has failed: ${messageOf(cause).replace(/\.$/, "")}. Start a new one.`;
  return new SetpointError("WORKER_CRASHED", message, { cause });
}

function destroyed(what: string): SetpointError {
  return new SetpointError("DESTROYED", `${what}, so it takes no more calls.`);
}
