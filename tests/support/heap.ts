import { flush } from "./clock.ts";

/** Forces a full collection. A `WeakRef` holds its target until the turn ends, hence the waits. */
export async function collect(): Promise<void> {
  const { gc } = globalThis as { gc?: () => void };
  if (!gc) throw new Error("Measuring the heap needs --v8-flags=--expose-gc");
  for (let i = 0; i < 3; i++) {
    await flush();
    gc();
  }
}

/** The bytes that are still reachable. */
export async function heapUsed(): Promise<number> {
  await collect();
  return Deno.memoryUsage().heapUsed;
}
