/**
 * Recognises simple functions from their source: those that only set, add to, toggle or append to
 * top-level fields. Each reader returns `undefined` for any other function.
 *
 * @module
 */
import type { FactWrite } from "./description.ts";
import { Tokens } from "./tokens.ts";

/** What a function calls the state and its payload, as tokens. */
interface Scope {
  state?: string;
  payload?: string;
}

function withOperand(
  tokens: Tokens,
  { payload }: Scope,
  fact: string,
  operation: FactWrite["operation"],
  closer?: string,
): FactWrite | undefined {
  const operand = payload && tokens.take(payload) ? { fromPayload: true } : tokens.literal();
  if (operand && (!closer || tokens.take(closer))) return { fact, operation, ...operand };
}

/** Reads an expression that gives the next value of `fact`. */
function nextValue(tokens: Tokens, scope: Scope, fact: string): FactWrite | undefined {
  if (scope.state) {
    const current = `${scope.state} . ${fact}`;
    if (tokens.take(`! ${current}`)) return { fact, operation: "toggle" };
    if (tokens.take(`${current} +`)) return withOperand(tokens, scope, fact, "add");
    if (tokens.take(`${current} -`)) return withOperand(tokens, scope, fact, "subtract");
    if (tokens.take(`[ ... ${current} ,`)) return withOperand(tokens, scope, fact, "append", "]");
  }
  return withOperand(tokens, scope, fact, "set");
}

function mutation(tokens: Tokens, scope: Scope): FactWrite | undefined {
  const fact = tokens.take(`${scope.state} .`) && tokens.name();
  if (!fact) return;
  if (tokens.take("++")) return { fact, operation: "add", value: 1 };
  if (tokens.take("--")) return { fact, operation: "subtract", value: 1 };
  if (tokens.take("+=")) return withOperand(tokens, scope, fact, "add");
  if (tokens.take("-=")) return withOperand(tokens, scope, fact, "subtract");
  if (tokens.take(". push (")) return withOperand(tokens, scope, fact, "append", ")");
  if (tokens.take("=")) return nextValue(tokens, scope, fact);
}

/** Reads a Redux Toolkit reducer, such as `(state, action) => { state.n += action.payload; }`. */
export function readReducer(reducer: unknown): FactWrite[] | undefined {
  const tokens = new Tokens(reducer);
  const [state, action] = tokens.parameters() ?? [];
  if (!state || !tokens.take("{")) return;
  const payload = action === "{ payload }" ? "payload" : action && `${action} . payload`;
  const writes = [];
  while (!tokens.take("}")) {
    const write = mutation(tokens, { state, payload });
    if (!write) return;
    writes.push(write);
    tokens.take(";");
  }
  return tokens.done ? writes : undefined;
}

function partialState(tokens: Tokens, scope: Scope): FactWrite[] | undefined {
  const writes: FactWrite[] = [];
  while (!tokens.take("}")) {
    const fact = tokens.name();
    if (!fact || writes.some((write) => write.fact === fact)) return;
    const write = tokens.take(":")
      ? nextValue(tokens, scope, fact)
      : fact === scope.payload && { fact, operation: "set" as const, fromPayload: true };
    if (!write) return;
    writes.push(write);
    tokens.take(",");
  }
  return writes;
}

/** Reads a Zustand action, such as `(by) => set((state) => ({ n: state.n + by }))`. */
export function readAction(action: unknown): FactWrite[] | undefined {
  const tokens = new Tokens(action);
  const parameters = tokens.parameters();
  if (!parameters || parameters.length > 1) return;
  const [payload] = parameters;
  if (payload === "set" || payload?.startsWith("{")) return;
  return tokens.expressionBody(() => {
    if (tokens.take("set ( {")) {
      const writes = partialState(tokens, { payload });
      return tokens.take(")") ? writes : undefined;
    }
    if (!tokens.take("set (")) return;
    const [state] = tokens.parameters() ?? [];
    if (!state || state.startsWith("{") || state === payload || !tokens.take("( {")) return;
    const writes = partialState(tokens, { state, payload });
    return tokens.take(") )") ? writes : undefined;
  });
}

/** Reads one field of XState's `assign`: a value, or such as `({ context }) => context.n + 1`. */
export function readAssigner(fact: string, assigner: unknown): FactWrite | undefined {
  if (typeof assigner !== "function") return { fact, operation: "set", value: assigner };
  const tokens = new Tokens(assigner);
  const parameters = tokens.parameters();
  const state = parameters?.[0] === "{ context }" ? "context" : undefined;
  return parameters && tokens.expressionBody(() => nextValue(tokens, { state }, fact));
}

/** Reads a selector that gives a field or its length, such as `(state) => state.items.length`. */
export function readSelector(selector: unknown): { fact: string; length: boolean } | undefined {
  const tokens = new Tokens(selector);
  const [state] = tokens.parameters() ?? [];
  return state === undefined ? undefined : tokens.expressionBody(() => {
    const fact = tokens.take(`${state} .`) && tokens.name();
    return fact ? { fact, length: tokens.take(". length") } : undefined;
  });
}
