import { SetpointError } from "../error.ts";
import type { EventLoop, EventLoopConfig, EventLoopListener, Executor, Handler } from "./types.ts";

type Table<Entry> = Record<string, Entry | undefined>;

/** How deep dispatches may nest: far more than a program needs, and less than a stack holds. */
const MAX_DEPTH = 500;

/** Fixes the five types of a loop, and returns the function that creates loops of those types. */
export function emergentSystem<
  Event extends { type: string },
  Effect extends { type: string },
  State,
  HandlerContext,
  ExecutorContext,
>(): (
  config: EventLoopConfig<Event, Effect, State, HandlerContext, ExecutorContext>,
) => EventLoop<Event, Effect> {
  return (config) => {
    let listeners = new Set<EventLoopListener<Event, Effect>>();
    const context = { ...config.executorContext, dispatch };
    let disposed = false;
    let depth = 0;
    // Set from the moment a cycle is found until its outermost dispatch ends. Otherwise a cycle
    // that branches, and whose errors are caught, would climb back to the limit 2^500 times.
    let runaway = false;

    function handleEvent(event: Event): Effect[] {
      const handlers = config.handlers as object as Table<
        Handler<Event, Effect, State, HandlerContext>
      >;
      const handler = mayLookUp(handlers, event.type) && handlers[event.type];
      if (!handler) {
        config.onHandlerNotFound?.(event);
        return [];
      }
      const effects = handler(config.getState(), event, config.handlerContext);
      if (Array.isArray(effects)) return effects;
      throw new SetpointError("INVALID_EFFECTS", `Handler "${event.type}" must return an array.`);
    }

    /** Runs the effects from `index` on. Makes no promise unless an executor returns one. */
    function run(effects: Effect[], event: Event, index: number): Promise<void> | undefined {
      const executors = config.executors as object as Table<Executor<Effect, typeof context>>;
      while (index < effects.length) {
        const effect = effects[index];
        index++;
        const executor = mayLookUp(executors, effect.type) ? executors[effect.type] : undefined;
        if (!executor) config.onExecutorNotFound?.(event, effect);
        try {
          const result = executor?.(effect, context);
          if (typeof (result as PromiseLike<unknown> | undefined)?.then === "function") {
            return resume(result, effects, event, index);
          }
        } catch (error) {
          fail(error, effect, event);
        }
      }
    }

    async function resume(result: unknown, effects: Effect[], event: Event, index: number) {
      try {
        await result;
      } catch (error) {
        fail(error, effects[index - 1], event);
      }
      return run(effects, event, index);
    }

    function fail(error: unknown, effect: Effect, event: Event): void {
      if (!config.onExecutorError) throw error;
      config.onExecutorError(error, effect, event);
    }

    function dispatch(event: Event): void {
      if (disposed || runaway) return;
      depth++;
      try {
        if (depth > MAX_DEPTH) {
          runaway = true;
          throw new SetpointError("EVENT_CYCLE", `Event "${event.type}" is in a dispatch cycle.`);
        }
        const effects = handleEvent(event);
        for (const listener of listeners) {
          try {
            listener(event, effects);
          } catch (error) {
            const report = config.onListenerError ?? log;
            report(error, event, effects);
          }
        }
        run(effects, event, 0)?.catch((error) => log(error, event));
      } finally {
        depth--;
        if (depth === 0) runaway = false;
      }
    }

    return {
      dispatch,
      handleEvent,
      async executeEffects(effects, event) {
        await run(effects, event, 0);
      },
      subscribe(listener) {
        // Copy the set, or a listener that subscribes again would make the current dispatch
        // endless.
        listeners = new Set(listeners).add(listener);
        return () => void listeners.delete(listener);
      },
      dispose() {
        if (disposed) return;
        disposed = true;
        listeners.clear();
        config.onDispose?.();
      },
    };
  };
}

/** Refuses names that every object inherits, such as `toString`: a type may be untrusted input. */
function mayLookUp(table: object, type: string): boolean {
  return Object.hasOwn(table, type) || !(type in {});
}

function log(error: unknown, event: { type: string }): void {
  console.error(`Event "${event.type}" failed:`, error);
}
