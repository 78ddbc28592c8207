import type { Collection } from "../contract/mod.ts";
import type { Check, Installer } from "../graph/mod.ts";
import {
  type Checked,
  checkerOf,
  type Field,
  outputOf,
  type OwnField,
  type StandardSchema,
} from "../schema/mod.ts";
import { checkerOfEntries } from "./entries.ts";
import { Table } from "./table.ts";

/** The field of a fact that is a {@linkcode Collection}. */
export interface CollectionField<K, V> extends Checked {
  /** Carries the fact's type for inference. It is absent at run time. */
  readonly "~type": Collection<K, V>;
}

/**
 * Declares a fact that is a table, and starts empty. `of` checks its values.
 *
 * ```ts
 * import { collection, createModule, createSystem, t } from "@setpoint/core";
 *
 * const shop = createModule("shop", {
 *   schema: { facts: { stock: collection<string, number>(t.number().min(0)) } },
 * });
 * using system = createSystem({ module: shop });
 * system.facts.stock.set("pears", 3);
 * ```
 */
export function collection<K = unknown, V = unknown>(
  of?: Field<V> | StandardSchema<unknown, V>,
): CollectionField<K, V> {
  const fits: Check = of === undefined ? () => undefined : checkerOf(of);
  const field: Checked & Installer & OwnField = {
    check: checkerOfEntries(fits),
    output(value) {
      if (!of) return value;
      const isEntries = value instanceof Map || checkerOfEntries(undefined)(value) === undefined;
      if (!isEntries) return value;
      return new Map([...value as Map<K, V>].map(([key, item]) => [key, outputOf(of, item)]));
    },
    install: (site) => new Table(site, fits),
  };
  return field as Checked as CollectionField<K, V>;
}
