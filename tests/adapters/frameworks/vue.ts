import { type Component, createApp, createSSRApp, defineComponent, h, type Ref, ref } from "vue";
import * as adapter from "@setpoint/core/vue";
import { type Client, type Hooks, idsOf, type Kind, type Props, typeInto } from "./contract.ts";

const hooks = adapter as unknown as Hooks;

function component(setup: (props: Props) => () => unknown): Component {
  return defineComponent(setup as never, {
    props: ["system", "id", "use", "show", "once", "provided"],
  });
}

const Probe = component((props) => {
  const value = props.use!(hooks, {
    system: () => props.system,
    get id() {
      return props.id!;
    },
  }) as Ref;
  return () => h("p", props.show!(value.value));
});

const List = component((props) => {
  const ids = hooks.useSelector(() => props.system, idsOf) as Ref<string[]>;
  return () => ids.value.map((id) => h(Probe, { ...props, id, key: id }));
});

const Form = component((props) => {
  const text = hooks.useFact(props.system, "text") as Ref<string>;
  const onInput = (event: Event) => typeInto(props.system, event);
  return () => h("div", [h(Probe, props), h("input", { value: text.value, onInput })]);
});

/** The props are in a deep ref, which would wrap a system if it could. */
export function app(kind: Kind, props: Props, create = createSSRApp) {
  const state = ref({ ...props });
  function setup() {
    if (props.provided) adapter.provideStore(props.provided as adapter.AnyStore);
    return () => h({ Probe, List, Form }[kind], state.value);
  }
  return { state, root: create({ setup }) };
}

export const mount: Client["mount"] = (target, kind, props, hydrate) => {
  const { state, root } = app(kind, props, hydrate ? createSSRApp : createApp);
  root.mount(target);
  return { update: (next) => Object.assign(state.value, next), unmount: () => root.unmount() };
};
