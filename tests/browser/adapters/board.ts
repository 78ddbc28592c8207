import { collection, createModule, t } from "@setpoint/core";
import { query } from "@setpoint/core/query";
import type { Hooks, Props } from "../../adapters/frameworks/contract.ts";

/** Has something of each kind that can change before a page hydrates. */
export const board = createModule("board", {
  schema: {
    facts: {
      text: t.string().default(""),
      theme: t.string().default("light"),
      user: t.string().default("nobody"),
      title: query((id: number) => `Board ${id}`, { staleMs: Infinity }),
      cards: collection<number, string>(),
    },
  },
  derive: { summary: (facts) => ({ user: facts.user, cards: facts.cards.size }) },
  constraints: { greeted: { when: (facts) => facts.user === "Grace", require: { type: "GREET" } } },
  resolvers: { greet: { requirement: "GREET", resolve: () => new Promise(() => {}) } },
});

/** A query that no module lists. */
export const owner = query((id: number) => `Owner ${id}`, { name: "owner", staleMs: Infinity });

type State = { theme: string; cards: Map<number, string> };

/** What the page can show, by name. Each is given the hooks and a system of `board`. */
const USES = {
  stored: (hooks, system) => hooks.useFact(system, "theme"),
  written: (hooks, system) => hooks.useFact(system, ["user"]),
  collection: (hooks, system) => hooks.useFact(system, "cards"),
  derived: (hooks, system) => hooks.useDerived(system, "summary"),
  selected: (hooks, system) =>
    hooks.useSelector(system, (state: State) => `${state.theme} ${state.cards.get(1)}`),
  query: (hooks, system) => {
    // Vue and Solid give a ref or an accessor for each part, and the others one value.
    const result = Object(hooks.useQuery(system, "title", 1));
    return result.data ?? result;
  },
  defined: (hooks) => {
    const result = Object(hooks.useQuery(owner, 1));
    return result.data ?? result;
  },
  status: (hooks, system) => hooks.useRequirementStatus(system, "GREET"),
  constraint: (hooks, system) => hooks.useConstraintStatus(system, "greeted"),
} satisfies Record<string, (hooks: Hooks, system: unknown) => unknown>;

export type View = keyof typeof USES;
export const VIEWS = Object.keys(USES) as View[];

export function propsOf(view: View, shown: string[] = []): Props {
  return {
    use: (hooks, { system }) => USES[view](hooks, system),
    show(value) {
      const { data, isLoading, active } = Object(value);
      shown.push(
        JSON.stringify(value instanceof Map ? [...value] : data ?? isLoading ?? active ?? value),
      );
      return shown.at(-1)!;
    },
  };
}
