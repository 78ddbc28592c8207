import "../frameworks/dom.ts";
import * as React from "react";
import { createRoot, hydrateRoot } from "react-dom/client";
import { flush } from "../../support/clock.ts";

const { Component, createElement: h, StrictMode } = React;
/** React before 18.3 has it elsewhere. */
export const act = React.act ?? (await import("react-dom/test-utils")).act;

Object.assign(globalThis, { IS_REACT_ACT_ENVIRONMENT: true });

/** Does something, and waits until the system and React have caught up. */
export const step = (action: () => unknown) => act(async () => (action(), await flush()));

/** An empty page, which renders under StrictMode. */
export function page() {
  const container = document.createElement("div");
  const root = createRoot(container, { onCaughtError() {} });
  return {
    root,
    text: () => container.textContent,
    render: (...nodes: React.ReactNode[]) => step(() => root.render(h(StrictMode, null, ...nodes))),
    [Symbol.asyncDispose]: () => Promise.resolve(step(() => root.unmount())),
  };
}

/** A page that has hydrated `html`, with the mismatches that React found. */
export async function hydrated(html: string, app: React.ReactNode) {
  const container = Object.assign(document.createElement("div"), { innerHTML: html });
  const mismatches: unknown[] = [];
  let root: ReturnType<typeof hydrateRoot>;
  await step(() => {
    root = hydrateRoot(container, app, { onRecoverableError: (error) => mismatches.push(error) });
  });
  return {
    mismatches,
    text: () => container.textContent,
    [Symbol.asyncDispose]: () => Promise.resolve(step(() => root.unmount())),
  };
}

export class Boundary extends Component<{ children?: React.ReactNode }, { error?: Error }> {
  override state: { error?: Error } = {};
  static getDerivedStateFromError = (error: Error) => ({ error });
  override render() {
    return this.state.error?.message ?? this.props.children;
  }
}
