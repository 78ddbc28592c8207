import { messageOf, SetpointError } from "../../error.ts";
import { change, listen, source } from "../../graph/mod.ts";
import { decode } from "../../codec/mod.ts";
import type { Hooks } from "../../store/mod.ts";
import { ReduxState, type State, toData } from "./redux_state.ts";
import type { Session } from "./session.ts";

interface Message {
  type: string;
  /** JSON text. */
  state?: string;
  /** For an `ACTION`, JSON text. */
  payload?: string | {
    type: string;
    status?: boolean;
    nextLiftedState?: { computedStates?: { state: State }[] };
  };
}

interface Connection {
  init(state: State): void;
  send(action: object | null, state: unknown): void;
  subscribe(listener: (message: Message) => void): (() => void) | undefined;
  error?(message: string): void;
}

interface Extension {
  connect(options: { name: string; maxAge: number }): Connection;
}

/** How many actions the extension keeps. Unless it is told, it keeps every state for ever. */
const MAX_AGE = 50;

/** Connects a system to the Redux DevTools extension, if the browser has it. */
export function connectRedux({ name, system, runtime, report }: Session): Hooks | undefined {
  type Scope = { __REDUX_DEVTOOLS_EXTENSION__?: Extension } | undefined;
  // Test environments make a `window` that is not the global object.
  const scopes = [globalThis, globalThis.window] as Scope[];
  const extension = scopes.map((scope) => scope?.__REDUX_DEVTOOLS_EXTENSION__).find(Boolean);
  if (!extension) return;

  const connection = extension.connect({ name, maxAge: MAX_AGE });
  const state = new ReduxState(runtime);
  const initial = state.read();
  /**
   * Counts events and writes. Its listener runs when the outermost batch ends, to send one action.
   */
  const changeCount = source("devtools", 0);
  const countChange = () => change(changeCount, changeCount.value + 1);
  let events: { type: string }[] = [];
  let sent = initial;
  let isPaused = false;
  let isJumping = false;

  function send(): void {
    const before = sent;
    const causes = events;
    events = [];
    if (isPaused) return;
    sent = state.read();
    if (isJumping) return;
    const keys = Object.keys(sent).filter((key) => sent[key] !== before[key]);
    if (causes.length > 0) connection.send(actionOf(causes), sent);
    else if (keys.length > 0) connection.send({ type: `set ${summary(keys)}` }, sent);
  }

  function jumpTo(target: unknown): void {
    isJumping = true;
    try {
      state.jumpTo(target);
    } finally {
      isJumping = false;
    }
    sent = state.read();
  }

  function commit(): void {
    sent = state.read();
    connection.init(sent);
  }

  function handleMessage({ type, payload, state: text }: Message): void {
    if (type === "ACTION") return system.dispatch(decode(payload, "action") as { type: string });
    if (type !== "DISPATCH" || typeof payload !== "object") return;
    switch (payload.type) {
      case "JUMP_TO_STATE":
      case "JUMP_TO_ACTION":
        return jumpTo(parse(text));
      case "ROLLBACK":
        jumpTo(parse(text));
        return commit();
      case "RESET":
        jumpTo(initial);
        return commit();
      case "COMMIT":
        return commit();
      case "IMPORT_STATE":
        jumpTo(payload.nextLiftedState?.computedStates?.at(-1)?.state);
        return connection.send(null, payload.nextLiftedState);
      case "PAUSE_RECORDING":
        isPaused = payload.status ?? !isPaused;
    }
  }

  connection.init(initial);
  const unsubscribe = connection.subscribe((message) => {
    try {
      if (!runtime.isDestroyed) handleMessage(message);
    } catch (error) {
      report(error);
      connection.error?.(messageOf(error));
    }
  });
  runtime.taps.push(countChange);
  runtime.addCleanup(listen(changeCount, send, report));
  if (typeof unsubscribe === "function") runtime.addCleanup(unsubscribe);
  return {
    onEvent(event) {
      if (runtime.isDestroyed) return;
      events.push(event);
      countChange();
    },
  };
}

/** Parses a state without decoding it, since each of its facts was encoded separately. */
function parse(text = ""): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new SetpointError("UNREADABLE_TEXT", `Cannot read the state: ${messageOf(error)}`);
  }
}

function actionOf(events: { type: string }[]): object {
  const actions = events.map((event) =>
    Object.fromEntries(Object.entries(event).map(([field, value]) => [field, toData(value)]))
  );
  if (actions.length > 1) return { type: summary(events.map((e) => e.type)), actions };
  // The extension takes an object with a field `action` for a wrapper, and would show only that.
  const { type, ...payload } = actions[0];
  return "action" in payload ? { type, payload } : actions[0];
}

function summary(names: string[]): string {
  return names.slice(0, 3).join(", ") + (names.length > 3 ? `, and ${names.length - 3} more` : "");
}
