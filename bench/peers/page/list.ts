// What both pages share: the server, the list, and the check that ends the measurement.
import { createElement, type ReactElement } from "react";

export const ROWS = 200;

export interface User {
  id: number;
  name: string;
}

/** Responds at once, so that the time is the libraries' and React's, and not a network's. */
export function fetchUser(id: number): Promise<User> {
  return Promise.resolve({ id, name: `User ${id}` });
}

/** The list, given the two hooks of a row: its user, and whether it is the selected one. */
export function listOf(
  useUser: (id: number) => User | undefined,
  useIsSelected: (id: number) => boolean,
): ReactElement {
  function Row({ id }: { id: number }): ReactElement {
    const user = useUser(id);
    const className = useIsSelected(id) ? "selected" : undefined;
    return createElement("li", { className, "data-loaded": user && "" }, user?.name ?? "Loading");
  }
  const rows = Array.from({ length: ROWS }, (_, id) => createElement(Row, { id, key: id }));
  return createElement("ul", null, rows);
}
