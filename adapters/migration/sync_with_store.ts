import { messageOf, SetpointError } from "../../core/error.ts";
import type { BridgedSystem, BridgeLink, BridgeOptions } from "./bridge_types.ts";

/** Any of the other libraries' stores. */
interface Peer {
  read(): unknown;
  send(message: never): unknown;
  subscribe(listener: () => void): () => void;
}

interface Binding extends BridgeLink<unknown, unknown, unknown> {
  name: string;
  /** What was last selected from the store. */
  selected: unknown;
  /** The fact's value when it was last copied, either way. Only a different value is sent. */
  copied: unknown;
}

const NOTHING_YET = Symbol();

function writeFact(facts: unknown, given: string, value: unknown): void {
  const name = given in (facts as object) ? given : given.replace(/^([^.]+?)::/, "$1.");
  const dot = name.lastIndexOf(".");
  const owner = dot < 0 ? facts : (facts as Record<string, unknown>)[name.slice(0, dot)];
  (owner as Record<string, unknown>)[name.slice(dot + 1)] = value;
}

/**
 * Keeps facts in sync with a store. If they disagree, the store wins. Returns a function that
 * stops.
 */
export function syncWithStore(
  system: BridgedSystem<unknown>,
  peer: Peer,
  links: object,
  { onError = (error) => console.error(error) }: BridgeOptions = {},
): () => void {
  if (typeof links !== "object" || !links) {
    throw new SetpointError("INVALID_OPTION", "A bridge needs links, such as { count: select }");
  }
  const readFact = (name: string) => system.read(name as never);
  const bindings = Object.entries(links).map(([name, given]): Binding => {
    const link = typeof given === "function" ? { select: given } : given;
    if (typeof link?.select !== "function") {
      throw new SetpointError("INVALID_OPTION", `The bridge for "${name}" needs a select function`);
    }
    return { ...link, name, selected: NOTHING_YET, copied: readFact(name) };
  });
  let sending = false;
  let stopped = false;
  // Errors during setup are thrown. Later ones go to `onError`, to spare the store's other
  // listeners.
  let report = (error: Error): void => {
    throw error;
  };

  function attempt({ name }: Binding, fn: () => void): void {
    try {
      fn();
    } catch (cause) {
      const message = `The bridge could not keep "${name}" in step: ${messageOf(cause)}`;
      report(new SetpointError("BRIDGE_FAILED", message, { sourceId: name, cause }));
    }
  }

  function pull(): void {
    if (sending || stopped) return;
    const state = peer.read();
    system.batch(() => {
      for (const binding of bindings) {
        attempt(binding, () => {
          const value = binding.select(state);
          if (Object.is(value, binding.selected)) return;
          binding.selected = value;
          writeFact(system.facts, binding.name, value);
          binding.copied = readFact(binding.name);
        });
      }
    });
  }

  function push(): void {
    const changed = bindings.filter((binding) =>
      binding.update && !Object.is(readFact(binding.name), binding.copied)
    );
    if (!changed.length) return;
    // Pulling between two messages would undo the fact that has not been sent yet.
    sending = true;
    try {
      for (const binding of changed) {
        binding.copied = readFact(binding.name);
        // The store may refuse or adjust the value, so the fact is written again whatever it holds.
        binding.selected = NOTHING_YET;
        attempt(binding, () => peer.send(binding.update!(binding.copied) as never));
      }
    } finally {
      sending = false;
    }
    pull();
  }

  // Subscribe to both sides first, since the first pull may trigger listeners that write to either.
  const stops = [
    system.subscribe(bindings.map(({ name }) => name as never), push),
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
