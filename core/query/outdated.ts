/**
 * Remembers invalidations for the stored responses that they could not reach, since storage was
 * still loading or the query was not in use yet.
 *
 * @module
 */
import type { Runtime } from "../store/mod.ts";
import type { Backend } from "./backend.ts";

/** For one query, or for all of a store's, the time up to which stored responses are stale. */
export const outdatedAt: WeakMap<Backend | Runtime, number> = /* @__PURE__ */ new WeakMap();
