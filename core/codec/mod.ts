/**
 * The text format of everything that is stored or sent.
 *
 * @module
 */
export { decode, encode, partsOf, TAG, typeOf } from "./codec.ts";
export { timeOf } from "./iso_time.ts";
export { MAX_BYTES, MAX_DEPTH, TOO_DEEP, TOO_LARGE, withinLimits } from "./limits.ts";
