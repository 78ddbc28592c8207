<script>
  import { provideStore } from "@setpoint/core/svelte";
  import Form from "./Form.svelte";
  import List from "./List.svelte";
  import Probe from "./Probe.svelte";

  export let kind, props;
  if (props.provided) provideStore(props.provided);
</script>

<svelte:component this={{ Probe, List, Form }[kind]} {props} />
