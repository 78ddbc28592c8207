import type { Props } from "../../adapters/frameworks/contract.ts";

/** What both the server and the page show. */
export const greeting: Props = {
  use: (hooks, { system }) =>
    hooks.useSelector(system, (state: Record<string, string>) => `${state.name}: ${state.text}`),
  show: String,
};
