// The type checker cannot read a `.vue` file.
import type { Component } from "vue";
import type { Shop } from "../system.ts";

declare const Cart: Component<{ system: Shop }>;
export default Cart;
