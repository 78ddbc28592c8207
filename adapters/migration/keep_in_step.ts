import { messageOf, SetpointError } from "../../core/error.ts";
import type { BridgedSystem, BridgeLink, BridgeOptions } from "./bridge_types.ts";

/** Any of the other libraries' stores. */
interface Peer {
  read(): unknown;
  send(message: never): unknown;
  subscribe(listener: () => void): () => void;
}

interface Tie extends BridgeLink<unknown, unknown, unknown> {
  name: string;
  /** What was last selected from the store. */
  selected: unknown;
  /** The fact's value when it last crossed. While it still has it, sending it would be an echo. */
  crossed: unknown;
}

const NOTHING_YET = Symbol();

function writeFact(facts: unknown, given: string, value: unknown): void {
  const name = given in (facts as object) ? given : given.replace(/^([^.]+?)::/, "$1.");
  const dot = name.lastIndexOf(".");
  const owner = dot < 0 ? facts : (facts as Record<string, unknown>)[name.slice(0, dot)];
  (owner as Record<string, unknown>)[name.slice(dot + 1)] = value;
}

/** Ties facts to a store, which has the last word on their values. Gives a function that stops. */
export function keepInStep(
  system: BridgedSystem<unknown>,
  peer: Peer,
  links: object,
  { onError = (error) => console.error(error) }: BridgeOptions = {},
): () => void {
  if (typeof links !== "object" || !links) {
    throw new SetpointError("INVALID_OPTION", "A bridge needs links, such as { count: select }");
  }
  const readFact = (name: string) => system.read(name as never);
  const ties = Object.entries(links).map(([name, given]): Tie => {
    const link = typeof given === "function" ? { select: given } : given;
    if (typeof link?.select !== "function") {
      throw new SetpointError("INVALID_OPTION", `The bridge for "${name}" needs a select function`);
    }
    return { ...link, name, selected: NOTHING_YET, crossed: readFact(name) };
  });
  let sending = false;
  let stopped = false;
  // A mistake that shows at once is thrown. A later one must not break the store's other listeners.
  let report = (error: Error): void => {
    throw error;
  };

  function attempt({ name }: Tie, cross: () => void): void {
    try {
      cross();
    } catch (cause) {
      const message = `The bridge could not keep "${name}" in step: ${messageOf(cause)}`;
      report(new SetpointError("BRIDGE_FAILED", message, { sourceId: name, cause }));
    }
  }

  function pull(): void {
    if (sending || stopped) return;
    const state = peer.read();
    system.batch(() => {
      for (const tie of ties) {
        attempt(tie, () => {
          const value = tie.select(state);
          if (Object.is(value, tie.selected)) return;
          tie.selected = value;
          writeFact(system.facts, tie.name, value);
          tie.crossed = readFact(tie.name);
        });
      }
    });
  }

  function push(): void {
    const changed = ties.filter((tie) => tie.update && !Object.is(readFact(tie.name), tie.crossed));
    if (!changed.length) return;
    // Pulling between two messages would undo the fact that has not been sent yet.
    sending = true;
    try {
      for (const tie of changed) {
        tie.crossed = readFact(tie.name);
        // The store may refuse or adjust the value, so the fact is written again whatever it holds.
        tie.selected = NOTHING_YET;
        attempt(tie, () => peer.send(tie.update!(tie.crossed) as never));
      }
    } finally {
      sending = false;
    }
    pull();
  }

  // Both sides are followed first, since the first pull may set off listeners that write to either.
  const stops = [
    system.subscribe(ties.map(({ name }) => name as never), push),
    peer.subscribe(pull),
  ];
  function stop(): void {
    stopped = true;
    for (const unsubscribe of stops.splice(0)) unsubscribe();
  }
  try {
    pull();
  } catch (error) {
    stop();
    throw error;
  }
  report = onError;
  return stop;
}
