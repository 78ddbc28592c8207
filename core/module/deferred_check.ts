/**
 * `createModule` checks a definition only in a program that has the checks for another reason, so
 * that a store without them does not pay for their code.
 *
 * @module
 */

let check: ((module: object) => void) | undefined;
const unchecked = /* @__PURE__ */ new WeakSet<object>();

/** Has `createModule` check every definition from now on. */
export function checkModulesWith(checkModule: (module: object) => void): void {
  check = checkModule;
}

/** Checks a definition or, if there is nothing to check it with, notes it for later. */
export function checkIfPossible(module: object): void {
  if (check) check(module);
  else unchecked.add(module);
}

/** Whether a definition has yet to be checked. From now on it counts as checked. */
export function takeUnchecked(module: object): boolean {
  return unchecked.delete(module);
}
