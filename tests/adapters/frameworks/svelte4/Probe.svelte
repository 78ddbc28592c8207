<script>
  import * as hooks from "@setpoint/core/svelte";

  export let props;
  const { show } = props;
  const own = props.once && props.use(hooks, props);
  $: store = own || props.use(hooks, props);
</script>

<p>{show($store)}</p>
