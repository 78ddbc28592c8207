import type { Session } from "./session.ts";
import type { DevtoolsHandle } from "./types.ts";

const GLOBALS = ["__SETPOINT__", "__DIRECTIVE__"];

/** The open sessions by name, oldest first. */
const sessions = new Map<string, Session>();

function find(name?: string): Session | undefined {
  return name === undefined ? [...sessions.values()].pop() : sessions.get(name);
}

const handle: DevtoolsHandle = {
  getSystems: () => [...sessions.keys()],
  getSystem: (name) => find(name)?.system ?? null,
  inspect: (name) => find(name)?.inspect() ?? null,
  getEvents: (name) => find(name)?.events.toArray() ?? [],
};

/**
 * Lists a system in the global handle, and returns a function that removes it. A system replaces
 * any with the same name, or they would pile up under hot reloading or with a system for each
 * request.
 */
export function expose(session: Session): () => void {
  const { name } = session;
  const scope = globalThis as Record<string, unknown>;
  sessions.get(name)?.close();
  sessions.delete(name);
  sessions.set(name, session);
  scope.__SETPOINT__ = handle;
  // In a page that is half migrated, Directive itself has set this global.
  scope.__DIRECTIVE__ ??= handle;

  return () => {
    session.close();
    if (sessions.get(name) === session) sessions.delete(name);
    if (sessions.size > 0) return;
    for (const key of GLOBALS) if (scope[key] === handle) delete scope[key];
  };
}
