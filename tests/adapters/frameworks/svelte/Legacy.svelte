<script>
  import { useDirective, useEvents, useFact } from "@setpoint/core/svelte";

  export let system;
  export let module;
  const count = useFact(system, "count");
  const events = useEvents(system);
  const { derived } = useDirective(module, { derived: ["double"], initialFacts: { count: 4 } });
</script>

<button on:click={() => events.add()}>{$count} {$derived.double}</button>
