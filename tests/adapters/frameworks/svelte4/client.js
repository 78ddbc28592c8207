import Legacy from "../svelte/Legacy.svelte";
import App from "./App.svelte";

export function mount(target, kind, props, hydrate) {
  const app = new App({ target, props: { kind, props }, hydrate });
  return {
    update: (next) => app.$set({ props: props = { ...props, ...next } }),
    unmount: () => app.$destroy(),
  };
}

export function mountLegacy(target, props) {
  const app = new Legacy({ target, props });
  return () => app.$destroy();
}
