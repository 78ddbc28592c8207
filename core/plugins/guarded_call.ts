import { messageOf, SetpointError } from "../error.ts";

/**
 * Calls a user's callback where there is no system to report errors to. Its errors are logged to
 * the console, and the returned promise never rejects.
 */
export async function callGuarded(name: string, callback: () => unknown): Promise<void> {
  try {
    await callback();
  } catch (cause) {
    console.error(
      new SetpointError("CALLBACK_FAILED", `${name} threw: ${messageOf(cause)}`, {
        source: "plugin",
        sourceId: name,
        cause,
      }),
    );
  }
}
