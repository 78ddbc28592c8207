/** The kind of user code that a {@linkcode SetpointError} wraps. */
export type ErrorSource =
  | "constraint"
  | "resolver"
  | "effect"
  | "derivation"
  | "listener"
  | "plugin"
  | "resource"
  | "system";

/** Where a wrapped error came from. */
export interface ErrorOrigin {
  /** The kind of code that threw. */
  source?: ErrorSource;
  /** Its name. */
  sourceId?: string;
  /** What it threw. */
  cause?: unknown;
}

/** Every error that the library raises. Branch on `code`: it is stable, and messages are not. */
export class SetpointError extends Error {
  /** The name of the class, which minifying leaves alone. */
  override name = "SetpointError";
  /** What went wrong, as a stable name such as `"INVALID_FACT"`. */
  declare readonly code: string;
  /** The kind of user code that threw `cause`, if this error wraps one. */
  declare readonly source?: ErrorSource;
  /** The name of the code that threw `cause`. */
  declare readonly sourceId?: string;
  /** The id of the durable system that reported it, if one did. */
  declare readonly durableId?: string;

  /** Makes an error with a stable `code` and, if it wraps another, its origin. */
  constructor(code: string, message: string, origin?: ErrorOrigin) {
    super(message);
    Object.assign(this, { code }, origin);
  }
}

/** The message of anything that can be thrown. */
export function messageOf(thrown: unknown): string {
  try {
    return String((thrown as Error | undefined)?.message ?? thrown);
  } catch {
    // An object with no prototype has no `toString`.
    return typeof thrown;
  }
}
