<script>
  import { useFact } from "@setpoint/core/svelte";
  import { typeInto } from "../contract.ts";
  import Probe from "./Probe.svelte";

  const props = $props();
  const text = $derived(useFact(props.system, "text"));
</script>

<Probe {...props} />
<input value={$text} oninput={(event) => typeInto(props.system, event)} />
