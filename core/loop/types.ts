/** A pure function from the state and an event to the effects that should follow. */
export type Handler<Event, Effect, State, Context> = (
  state: State,
  event: Event,
  context: Context,
) => Effect[];

/** Carries out one effect. If it returns a promise, the later effects of its event wait for it. */
export type Executor<Effect, Context> = (effect: Effect, context: Context) => unknown;

/** Called with each dispatched event and its effects, before they run. */
export type EventLoopListener<Event, Effect> = (event: Event, effects: Effect[]) => void;

/** One handler for each type of event. */
export type EventHandlerMap<Event extends { type: string }, Effect, State, Context> = {
  [Type in Event["type"]]: Handler<Extract<Event, { type: Type }>, Effect, State, Context>;
};

/** One executor for each type of effect, for executors that do not dispatch. */
export type EffectExecutorMapBase<Effect extends { type: string }, Context> = {
  [Type in Effect["type"]]: Executor<Extract<Effect, { type: Type }>, Context>;
};

/** One executor for each type of effect, with the loop's `dispatch` added to its context. */
export type EffectExecutorMap<
  Effect extends { type: string },
  Event extends { type: string },
  Context,
> = EffectExecutorMapBase<Effect, Context & { dispatch: (event: Event) => void }>;

/** What a loop is made from. */
export interface EventLoopConfig<
  Event extends { type: string },
  Effect extends { type: string },
  State,
  HandlerContext,
  ExecutorContext,
> {
  /** Reads the state that a handler is given. Called once for each handled event. */
  getState: () => State;
  /** The handlers, by event type. */
  handlers: EventHandlerMap<Event, Effect, State, HandlerContext>;
  /** The executors, by effect type. */
  executors: EffectExecutorMap<Effect, Event, ExecutorContext>;
  /** The third argument of every handler. */
  handlerContext: HandlerContext;
  /** Copied, with `dispatch` added, to make the second argument of every executor. */
  executorContext: ExecutorContext;
  /** Called by the first `dispose()`. */
  onDispose?: () => void;
  /** Called for an event that has no handler. Such an event has no effects. */
  onHandlerNotFound?: (event: Event) => void;
  /** Called for an effect that has no executor. The later effects still run. */
  onExecutorNotFound?: (event: Event, effect: Effect) => void;
  /** Takes a listener's error, which is otherwise logged. */
  onListenerError?: (error: unknown, event: Event, effects: Effect[]) => void;
  /** Takes an executor's error. The later effects still run, unless this throws. */
  onExecutorError?: (error: unknown, effect: Effect, event: Event) => void;
}

/** A running loop. Its functions can be passed around unbound. */
export interface EventLoop<Event, Effect> {
  /** Handles an event, tells the listeners, then runs the effects in order. */
  dispatch: (event: Event) => void;
  /** The effects of an event. Runs none of them, and tells no listener. */
  handleEvent: (event: Event) => Effect[];
  /** Runs effects in order. Rejects with an error that `onExecutorError` did not take. */
  executeEffects: (effects: Effect[], sourceEvent: Event) => Promise<void>;
  /** Adds a listener, and returns a function that removes it. */
  subscribe: (listener: EventLoopListener<Event, Effect>) => () => void;
  /** Drops the listeners and makes `dispatch` do nothing. Events under way finish their effects. */
  dispose: () => void;
}
