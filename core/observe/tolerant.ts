import { forwardTo, type Source } from "./source.ts";

/**
 * A source that keeps its last value while `source` throws, for frameworks that may update a row
 * before the list that is about to remove it. The error is reported if the row is still subscribed
 * a task later.
 */
export function tolerant<V>(source: Source<V>): Source<V> {
  let last: { value: V } | undefined;

  function update(): { error: unknown } | undefined {
    try {
      last = { value: source.get() };
    } catch (error) {
      return { error };
    }
  }

  return {
    ...forwardTo(source),
    get() {
      update();
      return last ? last.value : source.get();
    },
    sent() {
      const value = source.sent();
      last ??= { value };
      return value;
    },
    subscribe(listener) {
      let timer: ReturnType<typeof setTimeout> | undefined;
      /** Says whether there is a value, and schedules the report if there is none. */
      function check(): boolean {
        const failure = update();
        clearTimeout(timer);
        if (failure) timer = setTimeout(() => source.report(failure.error));
        return !failure;
      }
      const stop = source.subscribe(() => check() ? listener() : undefined);
      check();
      return () => {
        clearTimeout(timer);
        stop();
      };
    },
  };
}
