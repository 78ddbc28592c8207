<script>
  import { untrack } from "svelte";
  import * as hooks from "@setpoint/core/svelte";

  const props = $props();
  const own = untrack(() => props.once && props.use(hooks, props));
  const store = $derived(own || props.use(hooks, props));
</script>

<p>{props.show($store)}</p>
