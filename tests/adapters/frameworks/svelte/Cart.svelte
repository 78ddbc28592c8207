<script>
  import { provideStore, useQuery } from "@setpoint/core/svelte";
  import { untrack } from "svelte";

  const { store, total } = $props();
  provideStore(untrack(() => store));
  const ticked = $state([1]);
  const options = $state({ enabled: false });
  const priced = $derived(useQuery(total, { ids: ticked }, options));
</script>

<button onclick={() => options.enabled = true}>Price</button>
<button onclick={() => ticked.push(2)}>Tick</button>
<p>{$priced.data}</p>
