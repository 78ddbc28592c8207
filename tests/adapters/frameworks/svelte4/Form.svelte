<script>
  import { useFact } from "@setpoint/core/svelte";
  import { typeInto } from "../contract.ts";
  import Probe from "./Probe.svelte";

  export let props;
  $: text = useFact(props.system, "text");
</script>

<!-- This is all that Svelte 4 does not put right by itself as it hydrates. -->
{@html ""}
<Probe {props} />
<input value={$text} on:input={(event) => typeInto(props.system, event)} />
