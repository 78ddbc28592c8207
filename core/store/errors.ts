import { SetpointError } from "../error.ts";

/** The error for a store that cannot be put together as asked. */
export function invalidSystem(problem: string): SetpointError {
  return new SetpointError("INVALID_SYSTEM", problem);
}

/** The error for something that a destroyed store cannot do. */
export function destroyedError(action: string): SetpointError {
  return new SetpointError("DESTROYED", `${action} failed: the system is destroyed.`);
}

/** Throws the error for a name that the store does not have. */
export function throwUnknown(kind: string, name: string): never {
  throw new SetpointError("UNKNOWN_NAME", `The system has no ${kind} "${name}".`);
}

/** The error for a value that was given as a module, and is none. */
export function notAModule(namespace: string): SetpointError {
  return invalidSystem(`"${namespace || "module"}" is not a module.`);
}

/** Throws the error for an event that no module handles. */
export function throwNoHandler(type: string): never {
  throw new SetpointError(
    "NO_HANDLER",
    `Event "${type}" has no handler. Add one to the module's events.`,
  );
}
