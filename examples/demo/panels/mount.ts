// @ts-types="@types/react"
import { createElement, StrictMode } from "react";
import { flushSync } from "react-dom";
import { createRoot } from "react-dom/client";
import { render } from "solid-js/web";
import { mount, unmount } from "svelte";
import { createApp } from "vue";
import type { Shop } from "../system.ts";
// @ts-types="./svelte_component.d.ts"
import SvelteCart from "./Cart.svelte";
// @ts-types="./vue_component.d.ts"
import VueCart from "./Cart.vue";
import { Cart as LitCart } from "./lit.ts";
import { Cart as ReactCart } from "./react.tsx";
import { Cart as SolidCart } from "./solid.ts";

/** How each framework puts its panel into an element. Each gives the way to take it out. */
export const MOUNTS: Record<string, (target: HTMLElement, system: Shop) => () => void> = {
  react(target, system) {
    const root = createRoot(target);
    const app = createElement(StrictMode, null, createElement(ReactCart, { system }));
    // In the same frame as the others, so that nothing blinks when the system moves.
    flushSync(() => root.render(app));
    return () => root.unmount();
  },
  vue(target, system) {
    const app = createApp(VueCart, { system });
    app.mount(target);
    return () => app.unmount();
  },
  svelte(target, system) {
    const app = mount(SvelteCart, { target, props: { system } });
    return () => unmount(app);
  },
  solid: (target, system) => render(() => SolidCart({ system }), target),
  lit(target, system) {
    const element = target.appendChild(Object.assign(new LitCart(), { system }));
    return () => element.remove();
  },
};
