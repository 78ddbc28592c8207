/**
 * Values as TypeScript text: their literals, types and schemas.
 *
 * @module
 */
import { SetpointError } from "../../core/error.ts";
import { partsOf, typeOf } from "../../core/codec/mod.ts";

const IDENTIFIER = /^[A-Za-z_$][\w$]*$/;

/** A string literal. JSON leaves two line separators bare, and tools take them for line ends. */
export function quote(text: string): string {
  return JSON.stringify(text).replace(
    /[\u2028\u2029]/g,
    (c) => `\\u${c.charCodeAt(0).toString(16)}`,
  );
}

/** A key in an object literal or type. Unless it is computed, `__proto__` sets the prototype. */
export function keyCode(key: string): string {
  if (key === "__proto__") return `["__proto__"]`;
  return IDENTIFIER.test(key) ? key : quote(key);
}

/** An access to a property of `object`. */
export function memberCode(object: string, key: string): string {
  return IDENTIFIER.test(key) ? `${object}.${key}` : `${object}[${quote(key)}]`;
}

/** An expression that makes the value. Throws for one that no literal can make. */
export function literalCode(value: unknown, parents: unknown[] = []): string {
  const kind = typeOf(value);
  const parts = partsOf(value);
  if (!parts || value instanceof Error || parents.includes(value)) {
    const what = parents.includes(value) ? "a cycle" : `a value of type ${kind}`;
    throw new SetpointError("NOT_SERIALIZABLE", `${what} cannot be written as code`);
  }
  const inner = (child: unknown) => literalCode(child, [...parents, value]);
  const items = () => (parts[0] as unknown[]).map(inner).join(", ");
  switch (kind) {
    case "string":
      return quote(value as string);
    case "bigint":
      return `${value}n`;
    case "Array":
      return `[${items()}]`;
    case "Object": {
      const fields = Object.entries(value as object).map(([k, v]) => `${keyCode(k)}: ${inner(v)}`);
      return fields.length ? `{ ${fields.join(", ")} }` : "{}";
    }
    case "Map":
      return `new Map<unknown, unknown>([${items()}])`;
    case "Set":
    case "Uint8Array":
      return `new ${kind}([${items()}])`;
    case "Date":
      return `new Date(${inner((value as Date).toJSON() ?? NaN)})`;
    case "RegExp":
    case "URL":
      return `new ${kind}(${items()})`;
    default:
      return Object.is(value, -0) ? "-0" : `${value}`;
  }
}

/** An item that stands for all the items of a list, if they are of one type. */
export function sampleOf(list: readonly unknown[]): unknown {
  return new Set(Array.from(list, typeCode)).size === 1 ? list[0] : undefined;
}

/** The type that a first value suggests. A placeholder, such as `null`, gives `unknown`. */
export function typeCode(value: unknown): string {
  const kind = typeOf(value);
  switch (kind) {
    case "null":
    case "undefined":
      return "unknown";
    case "number":
    case "Date":
      return Number.isFinite(Number(value)) ? kind : "unknown";
    case "Array":
      return `${typeCode(sampleOf(value as unknown[]))}[]`;
    case "Map":
      return "Map<unknown, unknown>";
    case "Set":
      return "Set<unknown>";
    case "Object": {
      const fields = Object.entries(value as object).map(([k, v]) =>
        `${keyCode(k)}: ${typeCode(v)}`
      );
      return fields.length ? `{ ${fields.join("; ")} }` : "Record<string, unknown>";
    }
    default:
      return kind;
  }
}

/** The `t.*` call for the type that a first value suggests. */
export function schemaCode(value: unknown): string {
  const type = typeCode(value);
  if (Array.isArray(value)) return `t.array<${typeCode(sampleOf(value))}>()`;
  const isBuiltIn = ["unknown", "string", "number", "boolean", "bigint", "Date"].includes(type);
  return isBuiltIn ? `t.${type.toLowerCase()}()` : `t.object<${type}>()`;
}
