<script>
  import Form from "./Form.svelte";
  import List from "./List.svelte";
  import Probe from "./Probe.svelte";

  export let kind, props;
</script>

<svelte:component this={{ Probe, List, Form }[kind]} {props} />
