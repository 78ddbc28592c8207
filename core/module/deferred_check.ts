/**
 * Lets `withChecks` give its validation to `createModule`, which does not import that code. A
 * bundle without `withChecks` so does not pay for it.
 *
 * @module
 */

let check: ((module: object) => void) | undefined;
const unchecked = /* @__PURE__ */ new WeakSet<object>();

/** Makes `createModule` check every definition from now on. */
export function checkModulesWith(checkModule: (module: object) => void): void {
  check = checkModule;
}

/** Checks a definition now or, if `withChecks` has not loaded yet, remembers it as unchecked. */
export function checkIfPossible(module: object): void {
  if (check) check(module);
  else unchecked.add(module);
}

/** Returns whether a definition has yet to be checked, and marks it as checked. */
export function takeUnchecked(module: object): boolean {
  return unchecked.delete(module);
}
