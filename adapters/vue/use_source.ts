import {
  computed,
  customRef,
  getCurrentInstance,
  inject,
  type MaybeRefOrGetter,
  onMounted,
  type Ref,
  ssrContextKey,
  toValue,
  watchEffect,
} from "vue";
import { SetpointError } from "../../core/error.ts";
import type { Source } from "../../core/observe/mod.ts";

/** Whether a component is being set up on the server, where Vue before 3.5 runs effects for good. */
export function isServer(): boolean {
  return !!getCurrentInstance() && !!inject(ssrContextKey, null);
}

/** A component that hydrates is given its node before it is set up. */
function isHydrating(): boolean {
  const instance = getCurrentInstance();
  return !!instance?.vnode.el?.isConnected && !instance.isMounted;
}

/** A ref that subscribes to the source which `getSource` gives, until the current effect scope ends. */
export function refTo<V>(getSource: () => Source<V>, set: (value: V) => void = refuse): Ref<V> {
  return customRef((track, trigger) => {
    let showsSent = isHydrating();
    if (showsSent) {
      onMounted(() => {
        showsSent = false;
        getSource().refresh?.();
        trigger();
      });
    }
    // On the server the ref is right without this, since it caches nothing.
    if (!isServer()) {
      watchEffect((onCleanup) => {
        onCleanup(getSource().subscribe(trigger));
        trigger();
      });
    }
    return {
      get() {
        track();
        return showsSent ? getSource().sent() : getSource().get();
      },
      set,
    };
  });
}

/** A ref that subscribes to `make(owner, option)`, made again when either of them changes. */
export function useSource<V, Owner, Option>(
  make: (owner: Owner, option: Option) => Source<V>,
  owner: MaybeRefOrGetter<Owner>,
  option?: MaybeRefOrGetter<Option>,
  set?: (value: V) => void,
): Ref<V> {
  const source = computed(() => make(toValue(owner), toValue(option) as Option));
  // Wrong arguments throw here, to the caller, and not in an effect.
  source.value;
  return refTo(() => source.value, set);
}

function refuse(): never {
  throw new SetpointError("READ_ONLY", "Cannot set this ref. Set the facts that it reads.");
}
