/**
 * What each framework's components do for the shared suite. They hold no scenario: a test passes in
 * the hook calls, which have the same names in every adapter.
 *
 * @module
 */
import type { System } from "@setpoint/core";

/** A ref, store, accessor or controller, or in React the value itself. */
export type Reactive = unknown;

/** An adapter with its types erased. */
export interface Hooks {
  useFact(system: unknown, keys: string | string[]): Reactive;
  useDerived(system: unknown, keys: string | string[]): Reactive;
  useSelector(system: unknown, selector: (state: never) => unknown, ...rest: unknown[]): Reactive;
  useRequirementStatus(owner: unknown, target: unknown): Reactive;
  useInspect(system: unknown, options?: object): Reactive;
  useConstraintStatus(system: unknown, id?: string): Reactive;
  useExplain(system: unknown, target: unknown): Reactive;
  useTimeTravel(system: unknown): Reactive;
  useWatch(system: unknown, ...rest: unknown[]): void;
  useOptimisticUpdate(system: unknown, ...rest: unknown[]): {
    mutate(change: object): void;
    isPending: Reactive;
    error: Reactive;
  };
  useQuery(...args: unknown[]): unknown;
  useMutation(...args: unknown[]): unknown;
  useStore(): unknown;
  useHydrate(system: unknown, snapshot: unknown): void;
  useModule(module: unknown, options?: object): { system: System; facts: Reactive };
}

/** A component's props as hooks take them: `system` is a getter where the framework wants one. */
export interface Given {
  readonly system: unknown;
  readonly id: string;
}

export interface Props {
  system?: object;
  /** A store for the framework's provider, which then stands above the component. */
  provided?: object;
  id?: string;
  /** Calls the hooks, and gives the value to show. */
  use?(hooks: Hooks, given: Given): Reactive;
  /** Turns the value into text. It is called from the template, so its calls are the renders. */
  show?(value: unknown): string;
  /** `use` calls hooks that belong to a component, so Svelte must not run it inside `$derived`. */
  once?: boolean;
}

/**
 * `Probe` shows one value. `List` has a keyed probe for each of the `items`. `Form` has a probe and
 * an input that is controlled by the fact `text`.
 */
export type Kind = "Probe" | "List" | "Form";

export interface Mounted {
  update(props: Props): void;
  unmount(): void;
}

export interface Client {
  mount(target: HTMLElement, kind: Kind, props: Props, hydrate?: boolean): Mounted;
}

export const FRAMEWORKS = ["react", "vue", "svelte", "solid", "lit"] as const;
export type Framework = typeof FRAMEWORKS[number];

export const idsOf = (state: { items: object }): string[] => Object.keys(state.items);

export function typeInto(system: unknown, event: { target: unknown }): void {
  (system as System).facts.text = (event.target as HTMLInputElement).value;
}
