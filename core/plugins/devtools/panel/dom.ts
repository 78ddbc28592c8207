/** A child of an element. A string becomes a text node, so nothing is ever parsed as HTML. */
export type Child = Node | string | false | undefined;

type Attributes = Record<string, string | number | boolean | undefined>;

/** Makes an element, from a tag with its classes such as `"span.name"`. */
export function h<E extends HTMLElement = HTMLElement>(
  selector: string,
  attributes: Attributes = {},
  ...children: Child[]
): E {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag) as E;
  element.classList.add(...classes);
  element.append(...children.filter((child) => child !== false && child !== undefined));
  return set(element, attributes);
}

/** Makes a button. */
export function button(
  selector: string,
  label: string,
  onClick: () => void,
  ...children: Child[]
): HTMLElement {
  const attributes = { type: "button", title: label, "aria-label": label };
  const element = h(`button${selector}`, attributes, ...children);
  element.addEventListener("click", onClick);
  return element;
}

/** Makes an SVG element. */
export function svg(tag: string, attributes: Attributes, ...children: Element[]): Element {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  element.append(...children);
  return set(element, attributes);
}

/** Makes a line icon from a path on a 16 by 16 grid. */
export function icon(d: string): Element {
  return svg(
    "svg",
    { class: "icon", viewBox: "0 0 16 16", "aria-hidden": true },
    svg("path", { d }),
  );
}

/** Sets attributes, and removes those that are `undefined`. */
export function set<E extends Element>(element: E, attributes: Attributes): E {
  for (const [name, value] of Object.entries(attributes)) {
    if (value === undefined) element.removeAttribute(name);
    else if (element.getAttribute(name) !== `${value}`) element.setAttribute(name, `${value}`);
  }
  return element;
}

/** Sets custom properties. Unlike a `style` attribute, a Content Security Policy allows these. */
export function setVariables<E extends HTMLElement>(element: E, values: Record<string, number>): E {
  for (const name in values) element.style.setProperty(`--${name}`, `${values[name]}`);
  return element;
}

/** Replaces the children only if they differ, since replacing ends a click or a text selection. */
export function setChildren(element: HTMLElement, ...children: Child[]): void {
  const fresh = [...h("div", {}, ...children).childNodes];
  const old = element.childNodes;
  if (old.length === fresh.length && fresh.every((node, i) => node.isEqualNode(old[i]))) return;
  element.replaceChildren(...fresh);
}
