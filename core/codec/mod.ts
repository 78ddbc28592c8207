/**
 * The text format of everything that is stored or sent.
 *
 * @module
 */
export { checkTypes, type CustomType, type CustomTypes } from "./custom_types.ts";
export { decode } from "./decode.ts";
export { encode, encodePlain } from "./encode.ts";
export { timeOf } from "./iso_time.ts";
export { MAX_BYTES, MAX_DEPTH, TOO_DEEP, TOO_LARGE, withinLimits } from "./limits.ts";
export { partsOf, TAG, typeOf } from "./parts.ts";
