/**
 * An event loop with effects as data: pure handlers say what should happen, executors do it.
 *
 * @module
 */

export { emergentSystem } from "./event_loop.ts";
export type {
  EffectExecutorMap,
  EffectExecutorMapBase,
  EventHandlerMap,
  EventLoop,
  EventLoopConfig,
  EventLoopListener,
  Executor,
  Handler,
} from "./types.ts";
