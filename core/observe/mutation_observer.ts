import {
  batch,
  change,
  isThenable,
  keepIfSame,
  type Node,
  read,
  source,
  untracked,
} from "../graph/mod.ts";
import { clients, errorOf } from "../query/internal.ts";
import type { Mutation } from "../query/mod.ts";
import { runtimeOf } from "../store/mod.ts";
import { type DefinitionOrKey, findView, isDefinition } from "./lookup.ts";
import type { CallControls, CallState, MutationState, UseMutationOptions } from "./query_types.ts";
import type { Source } from "./source.ts";
import { StableSource } from "./stable_source.ts";
import type { AnyStore } from "./types.ts";

type AnyMutation = Mutation<unknown, unknown>;
type LastCall = Omit<CallState<unknown, unknown>, "calls">;

const NO_CALL: LastCall = {
  isPending: false,
  isSuccess: false,
  data: undefined,
  error: null,
  input: undefined,
};

/** A node that gets a new value at each `store.reset()`, which ends all that the calls before it show. */
function sessionOf(store: AnyStore): Node<object> {
  return clients.get(runtimeOf(store))!.session;
}

/** One component's use of a mutation. */
export interface MutationObserver {
  /** With a definition, the state of the component's last call. With a key, that of all calls. */
  sourceFor(store: AnyStore, target: DefinitionOrKey): Source<MutationState<unknown>>;
  readonly controls: CallControls<unknown, unknown>;
}

/** Each getter is asked at the moment of a call, and `getOptions` when the call has ended. */
export function createMutationObserver(
  getStore: () => AnyStore,
  getTarget: () => DefinitionOrKey,
  getOptions: () => UseMutationOptions<unknown, unknown> | undefined,
): MutationObserver {
  const last = source<{ state?: LastCall; promise?: { id?: string }; session?: object }>(
    "last call",
    {},
  );
  const findMutation = () =>
    untracked(() => findView<AnyMutation>(getStore(), getTarget(), "mutation"));
  const setLast = (value: typeof last.value) => batch(() => change(last, value));

  /** Shows a call as the component's last, and runs the callbacks when it ends. */
  function watchCall(
    promise: Promise<unknown> & { id?: string },
    input: unknown,
  ): Promise<unknown> {
    const store = getStore();
    const session = sessionOf(store).value;
    const call = { state: { ...NO_CALL, isPending: true, input }, promise, session };

    async function end(data: unknown, error: Error | null): Promise<void> {
      const runtime = runtimeOf(store);
      const isDropped = (error as { code?: string } | null)?.code === "CALL_DROPPED";
      const { onSuccess, onError, onSettled } = getOptions() ?? {};
      const callbacks = [
        () => error ? onError?.(error, input) : onSuccess?.(data, input),
        () => onSettled?.(data, error, input),
      ];
      for (const callback of callbacks) {
        if (isDropped || runtime.isDestroyed || sessionOf(store).value !== session) break;
        try {
          const result = callback();
          // The call stays pending until an async callback has finished.
          if (isThenable(result)) await result;
        } catch (thrown) {
          runtime.errors.reportThrown("listener", "useMutation()", thrown);
        }
      }
      const state = { isPending: false, isSuccess: !error, data, error, input };
      if (last.value === call) setLast(isDropped ? {} : { ...call, state });
    }

    setLast(call);
    // The promise's own `then` marks a failure as handled, which keeps it off the console.
    const { then } = getOptions()?.onError ? promise : Promise.prototype;
    then.call(promise, (data) => end(data, null), (error) => end(undefined, errorOf(error)));
    return promise;
  }

  return {
    sourceFor(store, target) {
      const find = () => findView<AnyMutation>(store, target, "mutation");
      // A definition is installed here, outside any reader.
      find();
      let state: MutationState<unknown>;
      return new StableSource(store, "useMutation()", () => {
        read(runtimeOf(store).shape);
        const { calls, isPending, error } = find();
        const call = read(last);
        const next = isDefinition(target)
          ? { ...NO_CALL, ...call.session === read(sessionOf(store)) && call.state, calls }
          : { calls, isPending, error };
        state = keepIfSame(state, next);
        return state;
      });
    },
    controls: {
      send: (input) => batch(() => watchCall(findMutation().send(input), input)),
      retry(id) {
        const mutation = findMutation();
        const call = untracked(() => mutation.calls).find((each) => each.id === id);
        if (call?.state !== "failed") return mutation.retry(id);
        return batch(() => watchCall(mutation.retry(id), call.input));
      },
      dismiss(id) {
        findMutation().dismiss(id);
        if (last.value.promise?.id === id && last.value.state?.error) setLast({});
      },
      reset: () => setLast({}),
    },
  };
}
