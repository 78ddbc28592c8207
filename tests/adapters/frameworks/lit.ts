import { html, LitElement } from "lit";
import { live } from "lit/directives/live.js";
import { repeat } from "lit/directives/repeat.js";
import * as adapter from "@setpoint/core/lit";
import { type Client, type Hooks, idsOf, type Props, typeInto } from "./contract.ts";

/** The controllers under the names of the other adapters' hooks. */
export function hooksOf(host: LitElement): Hooks {
  const bound = <R>(create: (...args: never) => R) => (...args: unknown[]) =>
    create(...[host, ...args] as never);
  const getter = (get: () => unknown) => Object.defineProperty({}, "value", { get });
  return {
    useFact: bound(adapter.createFact),
    useDerived: bound(adapter.createDerived),
    useSelector: bound(adapter.createSelector),
    useRequirementStatus: bound(adapter.createRequirementStatus),
    useInspect: bound(adapter.createInspect),
    useConstraintStatus: bound(adapter.createConstraintStatus),
    useExplain: bound(adapter.createExplain),
    useTimeTravel: (system) => new adapter.TimeTravelController(host, system as never),
    useWatch: (system, ...rest) =>
      void bound(adapter.createWatch)(
        system,
        ...rest.length > 2 ? [{ kind: rest[0], factKey: rest[1] }, rest[2]] : rest,
      ),
    useOptimisticUpdate(...args) {
      const controller = bound(adapter.createOptimisticUpdate)(...args);
      return {
        mutate: controller.mutate as never,
        isPending: getter(() => controller.isPending),
        error: getter(() => controller.error),
      };
    },
    useQuery: bound(adapter.createQuery),
    useMutation: bound(adapter.createMutation),
    useStore: () => adapter.useStore(host),
    useHydrate: (system, sent) => adapter.useHydrate((system as () => never)(), sent as never),
    useModule(module, options) {
      const own = adapter.createModule(host, module as never, options as never);
      return { system: own.system, facts: getter(() => own.facts) };
    },
  };
}

class Base extends LitElement {
  static override properties = { props: { attribute: false } };
  declare props: Props;
  #isProviding = false;

  /** The outermost element is the provider. It passes on props without the store. */
  protected provide(): Props {
    const { provided, ...rest } = this.props;
    if (provided && !this.#isProviding) adapter.provideStore(this, provided as adapter.AnyStore);
    this.#isProviding = true;
    return rest;
  }
}

class Probe extends Base {
  #shown: { value: unknown } | undefined;

  override willUpdate() {
    this.provide();
    const props = () => this.props;
    this.#shown ??= this.props.use!(hooksOf(this), {
      system: () => props().system,
      get id() {
        return props().id!;
      },
    }) as { value: unknown };
  }

  override render() {
    return html`<p>${this.props.show!(this.#shown!.value)}</p>`;
  }
}

class List extends Base {
  #ids = new adapter.SelectorController(this, () => this.props?.system as never, idsOf as never);

  override render() {
    const row = (id: string) => html`<test-probe .props=${{ ...this.provide(), id }}></test-probe>`;
    return repeat(this.#ids.value as string[], (id) => id, row);
  }
}

class Form extends Base {
  #text = new adapter.FactController<string>(this, () => this.props?.system as never, "text");

  override render() {
    const onInput = (event: Event) => typeInto(this.props.system, event);
    return html`
      <test-probe .props=${this.provide()}></test-probe>
      <input .value=${live(this.#text.value)} @input=${onInput}>
    `;
  }
}

customElements.define("test-probe", Probe);
customElements.define("test-list", List);
customElements.define("test-form", Form);

export const form = (props: Props) => html`<test-form .props=${props}></test-form>`;

export const mount: Client["mount"] = (target, kind, props, hydrate) => {
  const tag = `test-${kind.toLowerCase()}`;
  const element = (hydrate ? target.querySelector(tag) : document.createElement(tag)) as Base;
  element.props = props;
  if (!hydrate) target.append(element);
  return {
    update: (next) => element.props = { ...element.props, ...next },
    unmount: () => element.remove(),
  };
};
