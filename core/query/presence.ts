import { after, type Cancel, type Clock } from "../timer.ts";
import { type Condition, followPage } from "./page.ts";

/** Why entries with subscribers look at their age. The last two name the options that turn that off. */
export type Trigger = "onStart" | "onFocus" | "onReconnect";

/** How long the page is believed when it says that there is no network. */
const PROBE_MS = 30_000;

/** What a store knows of the user's attention and of the network. */
export class Presence {
  isFocused = true;
  isOnline = true;
  /** Whether `isOnline` is true only so that a request can find out if the page is wrong. */
  isProbing = false;
  readonly #clock: Clock;
  readonly #onChange: (trigger?: Trigger) => void;
  /** What the program has said last, which the page does not overrule when the store starts. */
  readonly #said = new Set<Condition>();
  #cancelProbe: Cancel | undefined;

  constructor(clock: Clock, onChange: (trigger?: Trigger) => void) {
    this.#clock = clock;
    this.#onChange = onChange;
  }

  /** Takes in what the program says or, with `isHint`, what the page says. */
  set(condition: Condition, value: boolean, isHint?: boolean): void {
    this[condition] = value;
    if (isHint) this.#said.delete(condition);
    else this.#said.add(condition);
    const isNetwork = condition === "isOnline";
    if (isNetwork) {
      this.isProbing = false;
      this.#cancelProbe?.();
      if (isHint && !value) this.#cancelProbe = after(this.#clock, PROBE_MS, () => this.#probe());
    }
    const trigger = isNetwork ? "onReconnect" : "onFocus";
    this.#onChange(value ? trigger : undefined);
  }

  /** Takes in whether a request that was made while probing got a response. */
  endProbe(isAnswered: boolean): void {
    if (this.isProbing) this.set("isOnline", isAnswered, true);
  }

  /** Listens to the page, if there is one. Returns the way to stop. */
  follow(): () => void {
    const stop = followPage((condition, value, isFirst) => {
      if (!isFirst || !this.#said.has(condition)) this.set(condition, value, true);
    });
    return () => {
      stop();
      this.#cancelProbe?.();
    };
  }

  #probe(): void {
    this.isOnline = true;
    this.isProbing = true;
    this.#onChange();
  }
}
