import { createElement as h, StrictMode } from "react";
import { flushSync } from "react-dom";
import { createRoot, hydrateRoot } from "react-dom/client";
import * as adapter from "@setpoint/core/react";
import {
  type Client,
  type Given,
  type Hooks,
  idsOf,
  type Kind,
  type Props,
  typeInto,
} from "./contract.ts";

const hooks = adapter as unknown as Hooks;

const Probe = (props: Props) => h("p", null, props.show!(props.use!(hooks, props as Given)));

function List(props: Props) {
  const ids = hooks.useSelector(props.system, idsOf) as string[];
  return ids.map((id) => h(Probe, { ...props, id, key: id }));
}

function Form(props: Props) {
  const value = hooks.useFact(props.system, "text") as string;
  const onChange = (event: { target: unknown }) => typeInto(props.system, event);
  return h("div", null, h(Probe, props), h("input", { value, onChange }));
}

export function app(kind: Kind, props: Props) {
  const page = h({ Probe, List, Form }[kind], props);
  const store = props.provided as adapter.AnyStore;
  return h(StrictMode, null, store ? h(adapter.SetpointProvider, { store }, page) : page);
}

export const mount: Client["mount"] = (target, kind, props, hydrate) => {
  const root = hydrate ? hydrateRoot(target, app(kind, props)) : createRoot(target);
  const update = (next: Props) => flushSync(() => root.render(app(kind, { ...props, ...next })));
  if (!hydrate) update({});
  return { update, unmount: () => root.unmount() };
};
