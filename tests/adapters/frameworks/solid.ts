// What Solid's JSX compiler writes, by hand: `Dynamic` makes an element on both client and server.
import { type Accessor, createComponent, createSignal, For, type JSX, mergeProps } from "solid-js";
import { Dynamic, hydrate as hydrateInto, render } from "solid-js/web";
import * as adapter from "@setpoint/core/solid";
import { type Client, type Hooks, idsOf, type Kind, type Props, typeInto } from "./contract.ts";

const hooks = adapter as unknown as Hooks;

const element = (component: string, props: object) =>
  createComponent(Dynamic, mergeProps({ component }, props) as never);

function Probe(props: Props): JSX.Element {
  const value = props.use!(hooks, {
    system: () => props.system,
    get id() {
      return props.id!;
    },
  }) as Accessor<unknown>;
  return element("p", {
    get children() {
      return props.show!(value());
    },
  });
}

function List(props: Props): JSX.Element {
  const ids = hooks.useSelector(() => props.system, idsOf) as Accessor<string[]>;
  return For({
    get each() {
      return ids();
    },
    children: (id) => createComponent(Probe, mergeProps(props, { id })),
  });
}

function Form(props: Props): JSX.Element {
  const text = hooks.useFact(props.system, "text") as Accessor<string>;
  return [
    createComponent(Probe, props),
    element("input", {
      get value() {
        return text();
      },
      onInput: (event: Event) => typeInto(props.system, event),
    }),
  ];
}

export function app(kind: Kind, props: Props): JSX.Element {
  const page = () => createComponent({ Probe, List, Form }[kind], props);
  if (!props.provided) return page();
  return createComponent(adapter.SetpointProvider, {
    store: props.provided as adapter.AnyStore,
    get children() {
      return page();
    },
  });
}

export const mount: Client["mount"] = (target, kind, props, hydrate) => {
  const [system, setSystem] = createSignal(props.system);
  const [id, setId] = createSignal(props.id);
  const live = {
    ...props,
    get system() {
      return system();
    },
    get id() {
      return id();
    },
  };
  return {
    unmount: (hydrate ? hydrateInto : render)(() => app(kind, live), target),
    update: (next) => (setSystem((old) => next.system ?? old), setId((old) => next.id ?? old)),
  };
};
