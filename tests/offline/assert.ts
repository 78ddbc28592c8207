// Stands in for `@std/assert` where JSR is out of reach, with the same signatures.
import node from "node:assert/strict";

type ErrorClass<E> = abstract new (...args: never[]) => E;

export function assert(expr: unknown, msg = ""): asserts expr {
  node.ok(expr, msg || "Expected a truthy value");
}

export function assertFalse(expr: unknown, msg = ""): void {
  node.ok(!expr, msg || "Expected a falsy value");
}

export function assertEquals<T>(actual: T, expected: T, msg?: string): void {
  explained(() => node.deepEqual(actual, expected), msg);
  explained(() => compareHidden(actual, expected), msg);
}

export function assertNotEquals<T>(actual: T, expected: T, msg?: string): void {
  explained(() => node.notDeepEqual(actual, expected), msg);
}

export function assertStrictEquals<T>(
  actual: unknown,
  expected: T,
  msg?: string,
): asserts actual is T {
  explained(() => node.equal(actual, expected), msg);
}

export function assertNotStrictEquals<T>(actual: T, expected: T, msg?: string): void {
  explained(() => node.notEqual(actual, expected), msg);
}

export function assertInstanceOf<T>(
  actual: unknown,
  expectedType: ErrorClass<T>,
  msg = "",
): asserts actual is T {
  assert(actual instanceof expectedType, msg || `Expected a ${expectedType.name}, got ${actual}`);
}

export function assertMatch(actual: string, expected: RegExp, msg?: string): void {
  explained(() => node.match(actual, expected), msg);
}

export function assertStringIncludes(actual: string, expected: string, msg?: string): void {
  explained(() => assert(actual.includes(expected), `"${actual}" lacks "${expected}"`), msg);
}

export function assertThrows(fn: () => unknown, msg?: string): unknown;
export function assertThrows<E extends Error = Error>(
  fn: () => unknown,
  ErrorClass: ErrorClass<E>,
  msgIncludes?: string,
): E;
export function assertThrows(
  fn: () => unknown,
  expected?: string | ErrorClass<Error>,
  msgIncludes?: string,
): unknown {
  try {
    fn();
  } catch (error) {
    return matching(error, expected, msgIncludes);
  }
  node.fail("Expected the function to throw");
}

export function assertRejects(fn: () => PromiseLike<unknown>, msg?: string): Promise<unknown>;
export function assertRejects<E extends Error = Error>(
  fn: () => PromiseLike<unknown>,
  ErrorClass: ErrorClass<E>,
  msgIncludes?: string,
): Promise<E>;
export async function assertRejects(
  fn: () => PromiseLike<unknown>,
  expected?: string | ErrorClass<Error>,
  msgIncludes?: string,
): Promise<unknown> {
  // As in @std, a function that throws at once has not rejected.
  const promise = fn();
  try {
    await promise;
  } catch (error) {
    return matching(error, expected, msgIncludes);
  }
  node.fail("Expected the function to reject");
}

function matching(error: unknown, expected?: string | ErrorClass<Error>, text?: string): unknown {
  if (typeof expected === "function") {
    assertInstanceOf(error, expected);
    if (text) assertStringIncludes(error.message, text);
  }
  return error;
}

/** Node passes over what is not enumerable, such as an error's stack. A test must not rely on that. */
function compareHidden(actual: unknown, expected: unknown): void {
  const pairs = new Map([[Object(actual), Object(expected)]]);
  for (const [a, b] of pairs) {
    if (a === b || ArrayBuffer.isView(a) || a instanceof String) continue;
    for (const key of new Set([...Reflect.ownKeys(a), ...Reflect.ownKeys(b)])) {
      if (!Object.prototype.propertyIsEnumerable.call(a, key)) node.deepEqual(a[key], b[key]);
      else if (Object(a[key]) === a[key] && !pairs.has(a[key])) pairs.set(a[key], b[key]);
    }
  }
}

/** Adds `msg` to a failure. Node would put it in place of the diff. */
function explained(check: () => void, msg?: string): void {
  try {
    check();
  } catch (error) {
    throw msg ? new Error(`${msg}: ${(error as Error).message}`) : error;
  }
}
