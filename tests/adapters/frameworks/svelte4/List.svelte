<script>
  import { useSelector } from "@setpoint/core/svelte";
  import { idsOf } from "../contract.ts";
  import Probe from "./Probe.svelte";

  export let props;
  $: ids = useSelector(props.system, idsOf);
</script>

{#each $ids as id (id)}<Probe props={{ ...props, id }} />{/each}
