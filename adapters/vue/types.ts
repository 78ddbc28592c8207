// Vue's own types do not pass `deno doc --lint`, so the names for them are left out of it.

/**
 * A value, a ref of one, or a getter. The composable tracks it.
 *
 * @ignore
 */
export type Given<V> = import("vue").MaybeRefOrGetter<V>;

/**
 * A ref that can be set.
 *
 * @ignore
 */
export type WritableRef<V> = import("vue").Ref<V>;

/** A ref that can only be read. */
export type ReadonlyRef<V> = Readonly<WritableRef<V>>;

/**
 * A ref as `computed` gives it.
 *
 * @ignore
 */
export type CachedRef<V> = import("vue").ComputedRef<V>;
