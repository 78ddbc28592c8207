/**
 * `t`, and the validators of fields.
 *
 * @module
 */
export { checkerOf, checkerOfAll, defaultOf, isField, mismatch, type OwnField } from "./field.ts";
export { outputOf, withSchemaDefaults } from "./output.ts";
export type { StandardSchema } from "./standard.ts";
export { type FieldMakers, type Literal, t } from "./t.ts";
export type {
  AnyField,
  ArrayField,
  Checked,
  Field,
  Fields,
  Flat,
  Infer,
  ListField,
  NumberField,
  ObjectField,
  Payload,
  StringField,
  ValuesOf,
} from "./types.ts";
