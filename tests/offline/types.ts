// Stands in for `@std/testing/types` where JSR is out of reach, with the same signatures.

export function assertType<T extends boolean>(_expectTrue: T): void {}

export type IsAny<T> = 0 extends 1 & T ? true : false;

export type IsExact<T, U> = (<G>() => G extends T ? 1 : 2) extends <G>() => G extends U ? 1 : 2
  ? true
  : false;
