// The type checker cannot read a `.svelte` file.
import type { Component } from "svelte";
import type { Shop } from "../system.ts";

declare const Cart: Component<{ system: Shop }>;
export default Cart;
