import { after, type Cancel, type Clock } from "../timer.ts";
import { type Condition, followPage } from "./page.ts";

/** Why entries with subscribers look at their age. The last two name the options that turn that off. */
export type Trigger = "onStart" | "onFocus" | "onReconnect";

/** How long the page is believed when it says that there is no network. */
const PROBE_MS = 30_000;

/** What a store knows of the user's attention and of the network. */
export interface Presence extends Record<Condition, boolean> {
  /** Whether `isOnline` is true only so that a request can find out if the page is wrong. */
  isProbing?: boolean;
  /** Takes in what the program says or, with `isHint`, what the page says. */
  set(condition: Condition, value: boolean, isHint?: boolean): void;
  /** Listens to the page, if there is one. Returns the way to stop. */
  follow(): () => void;
}

export function createPresence(clock: Clock, onChange: (trigger?: Trigger) => void): Presence {
  /** What the program has said last, which the page does not overrule when the store starts. */
  const isSaid: Partial<Record<Condition, boolean>> = {};
  let cancelProbe: Cancel | undefined;

  function probe(): void {
    presence.isOnline = true;
    presence.isProbing = true;
    onChange();
  }

  const presence: Presence = {
    isFocused: true,
    isOnline: true,
    set(condition, value, isHint) {
      presence[condition] = value;
      isSaid[condition] = !isHint;
      let trigger: Trigger = "onFocus";
      if (condition === "isOnline") {
        trigger = "onReconnect";
        presence.isProbing = false;
        cancelProbe?.();
        if (isHint && !value) cancelProbe = after(clock, PROBE_MS, probe);
      }
      onChange(value ? trigger : undefined);
    },
    follow() {
      const stop = followPage((condition, value, isFirst) => {
        if (!isFirst || !isSaid[condition]) presence.set(condition, value, true);
      });
      return () => {
        stop();
        cancelProbe?.();
      };
    },
  };
  return presence;
}
