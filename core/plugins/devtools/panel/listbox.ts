import { type Child, h, set, setChildren, setVariables } from "./dom.ts";

/** One entry of a {@linkcode Listbox}. */
export interface Option {
  key: string;
  /** Picks its colour. */
  state?: string;
  kind?: string;
  title?: string;
  /** Where it is, in a listbox of several columns. */
  at?: { column: number; row: number };
  content: Child[];
}

/**
 * A list that is one stop for the Tab key, and in which the arrow keys move the selection. Entries
 * keep their elements from one update to the next, and so keep the focus.
 */
export class Listbox {
  readonly element: HTMLElement;
  readonly #onSelect: (key: string) => void;
  #elements = new Map<string, HTMLElement>();
  #options: Option[] = [];

  constructor(className: string, label: string, onSelect: (key: string) => void) {
    this.#onSelect = onSelect;
    this.element = h(`div.${className}`, { role: "listbox", "aria-label": label, tabindex: -1 });
  }

  update(options: Option[], selected: string | undefined): void {
    const { element: list } = this;
    const hadFocus = list.matches(":focus-within");
    const old = this.#elements;
    this.#options = options;
    this.#elements = new Map(options.map(({ key }) => [key, old.get(key) ?? this.#make(key)]));
    for (const [key, element] of old) if (!this.#elements.has(key)) element.remove();

    const stop = this.#elements.get(selected!) ?? this.#elements.get(options[0]?.key);
    let next = list.firstElementChild;
    for (const { key, state, kind, title, at, content } of options) {
      const element = set(this.#elements.get(key)!, {
        title,
        tabindex: this.#elements.get(key) === stop ? 0 : -1,
        "aria-selected": key === selected,
        "data-state": state,
        "data-kind": kind,
      });
      setChildren(setVariables(element, at ?? {}), ...content);
      if (element === next) next = next.nextElementSibling;
      else list.insertBefore(element, next);
    }
    if (hadFocus && !list.matches(":focus-within")) (stop ?? list).focus({ preventScroll: true });
  }

  #make(key: string): HTMLElement {
    const element = h("div", { role: "option" });
    element.addEventListener("click", () => this.#onSelect(key));
    element.addEventListener("keydown", (event) => {
      const target = this.#neighbour(key, event.key);
      if (!target) return;
      event.preventDefault();
      this.#elements.get(target.key)!.focus();
      this.#onSelect(target.key);
    });
    return element;
  }

  #neighbour(key: string, pressed: string): Option | undefined {
    const options = this.#options;
    const index = options.findIndex((option) => option.key === key);
    const { at } = options[index];
    const across = (step: number) =>
      options.filter((other) => at && (other.at!.column - at.column) * step > 0)
        .sort((a, b) => distance(a.at!, at!) - distance(b.at!, at!))[0];
    const moves: Record<string, (() => Option | undefined) | undefined> = {
      ArrowDown: () => options[index + 1],
      ArrowUp: () => options[index - 1],
      ArrowRight: () => across(1),
      ArrowLeft: () => across(-1),
      Home: () => options[0],
      End: () => options.at(-1),
      Enter: () => undefined,
      " ": () => undefined,
    };
    return moves[pressed] && (moves[pressed]() ?? options[index]);
  }
}

function distance(a: NonNullable<Option["at"]>, b: typeof a): number {
  return Math.abs(a.column - b.column) * 1000 + Math.abs(a.row - b.row);
}
