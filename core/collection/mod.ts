/**
 * `collection`: a fact that is a table.
 *
 * @module
 */
export { collection, type CollectionField } from "./collection.ts";
export { hasRows, isTable } from "./is_table.ts";
export { Row } from "./row.ts";
export { Rows } from "./rows.ts";
export { Table } from "./table.ts";
export type { Difference, Tracker } from "./tracker.ts";
export { View } from "./view.ts";
