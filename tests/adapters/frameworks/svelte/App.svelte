<script>
  import { untrack } from "svelte";
  import { provideStore } from "@setpoint/core/svelte";
  import Form from "./Form.svelte";
  import List from "./List.svelte";
  import Probe from "./Probe.svelte";

  const { kind, initial } = $props();
  // Deep state, which would wrap a system if it could.
  const state = $state(untrack(() => ({ ...initial })));
  untrack(() => initial.provided && provideStore(initial.provided));
  const Shown = $derived({ Probe, List, Form }[kind]);

  export function update(next) {
    Object.assign(state, next);
  }
</script>

<Shown {...state} />
