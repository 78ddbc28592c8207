import { flushSync, hydrate as hydrateInto, mount as mountInto, unmount } from "svelte";
import App from "./App.svelte";
import Cart from "./Cart.svelte";
import Legacy from "./Legacy.svelte";

export function mount(target, kind, initial, hydrate) {
  const app = (hydrate ? hydrateInto : mountInto)(App, { target, props: { kind, initial } });
  flushSync();
  return { update: app.update, unmount: () => unmount(app) };
}

export function mountCart(target, props) {
  const app = mountInto(Cart, { target, props });
  return () => unmount(app);
}

export function mountLegacy(target, props) {
  const app = mountInto(Legacy, { target, props });
  return () => unmount(app);
}
