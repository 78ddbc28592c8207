// Stands in for `@std/testing/mock` where JSR is out of reach, with the same signatures.

type Parameters<F> = F extends (...args: infer A) => unknown ? A : unknown[];

export interface Stub<Args extends unknown[]> extends Disposable {
  calls: { args: Args }[];
  restore(): void;
}

export function stub<Self, Key extends keyof Self>(
  self: Self,
  property: Key,
  func?: (...args: Parameters<Self[Key]>) => unknown,
): Stub<Parameters<Self[Key]>> {
  const original = self[property];
  const calls: { args: Parameters<Self[Key]> }[] = [];
  const restore = () => void (self[property] = original);
  self[property] = ((...args: Parameters<Self[Key]>) => {
    calls.push({ args });
    return func?.(...args);
  }) as Self[Key];
  return { calls, restore, [Symbol.dispose]: restore };
}
