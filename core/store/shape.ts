import { change } from "../graph/mod.ts";
import type { Runtime } from "./runtime.ts";

/** Announces that the set of modules or facts has changed. Call this inside a batch. */
export function noteNewShape({ shape }: Runtime): void {
  change(shape, shape.value + 1);
}
