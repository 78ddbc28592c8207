import { computed, customRef, type MaybeRefOrGetter, type Ref, toValue, watchEffect } from "vue";
import { SetpointError } from "../../core/error.ts";
import type { Source } from "../../core/observe/source.ts";

/** A ref that follows the source which `getSource` gives, until the current effect scope ends. */
export function refTo<V>(getSource: () => Source<V>, set: (value: V) => void = refuse): Ref<V> {
  return customRef((track, trigger) => {
    // On the server Vue stops this effect at once. The ref stays right, since it caches nothing.
    watchEffect((onCleanup) => {
      onCleanup(getSource().subscribe(trigger));
      trigger();
    });
    return { get: () => (track(), getSource().get()), set };
  });
}

/** A ref that follows `make(owner, option)`, made again when either of them changes. */
export function useSource<V, Owner, Option>(
  make: (owner: Owner, option: Option) => Source<V>,
  owner: MaybeRefOrGetter<Owner>,
  option?: MaybeRefOrGetter<Option>,
  set?: (value: V) => void,
): Ref<V> {
  const source = computed(() => make(toValue(owner), toValue(option) as Option));
  return refTo(() => source.value, set);
}

function refuse(): never {
  throw new SetpointError("READ_ONLY", "Cannot set this ref. Set the facts that it reads.");
}
