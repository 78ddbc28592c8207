<script>
  import { useSelector } from "@setpoint/core/svelte";
  import { idsOf } from "../contract.ts";
  import Probe from "./Probe.svelte";

  const props = $props();
  const ids = $derived(useSelector(props.system, idsOf));
</script>

{#each $ids as id (id)}<Probe {...props} {id} />{/each}
