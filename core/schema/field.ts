import type { StandardSchemaV1 } from "@standard-schema/spec";
import { messageOf, SetpointError } from "../error.ts";
import type { Check } from "../graph/fact.ts";
import { catchRejection, isThenable } from "../graph/listener.ts";
import { isObject, isPlain } from "../graph/value_key.ts";
import type { AnyField, Checked, Fields } from "./types.ts";

/** Every field at run time. The types in `types.ts` offer each kind only its own methods. */
export class Rule implements Checked {
  check: Check;
  description: string | undefined;
  makeDefault: (() => unknown) | undefined;
  /** What `nullable` and `optional` let in. Later tests are not asked about these. */
  spared: unknown[] = [];

  constructor(check: Check) {
    this.check = check;
  }

  nullable(): Rule {
    return this.#sparing(null);
  }

  optional(): Rule {
    return this.#sparing(undefined);
  }

  default(value: unknown): Rule {
    const makeDefault = typeof value === "function" ? value as () => unknown : () => copyOf(value);
    return this.#with({ makeDefault });
  }

  describe(description: string): Rule {
    return this.#with({ description });
  }

  refine(test: (value: never) => unknown, message: string): Rule {
    return this.#and((value) => {
      try {
        return atOnce(test(value as never)) ? undefined : message;
      } catch (error) {
        return `${message} (${messageOf(error)})`;
      }
    });
  }

  min(limit: number): Rule {
    return this.#expect((value: number) => value >= limit, `at least ${limit}`);
  }

  max(limit: number): Rule {
    return this.#expect((value: number) => value <= limit, `at most ${limit}`);
  }

  minLength(limit: number): Rule {
    return this.#expect(({ length }: string) => length >= limit, `a length of at least ${limit}`);
  }

  maxLength(limit: number): Rule {
    return this.#expect(({ length }: string) => length <= limit, `a length of at most ${limit}`);
  }

  pattern(pattern: RegExp): Rule {
    // Unlike `test`, `search` keeps no position between calls of a global pattern.
    return this.#expect((value: string) => value.search(pattern) >= 0, `a match of ${pattern}`);
  }

  nonNull(): Rule {
    const { check } = this;
    return this.#with({ check: (v) => v === null ? mismatch("an object", v) : check(v) });
  }

  shape(fields: Fields): Rule {
    const checkFields = checkerOfAll(fields);
    return this.#and((value) => value ? checkFields(value) : mismatch("an object", value));
  }

  #expect(test: (value: never) => boolean, expected: string): Rule {
    return this.#and((value) => test(value as never) ? undefined : mismatch(expected, value));
  }

  #and(next: Check): Rule {
    const { check, spared } = this;
    return this.#with({ check: (v) => check(v) ?? (spared.includes(v) ? undefined : next(v)) });
  }

  #sparing(extra: null | undefined): Rule {
    const { check, spared } = this;
    return this.#with({
      check: (value) => value === extra ? undefined : check(value),
      spared: [...spared, extra],
    });
  }

  #with(changes: Partial<Rule>): Rule {
    return Object.assign(new Rule(this.check), this, changes);
  }
}

/** The problem with a value that is not what was `expected`. It quotes no string: one may be a secret. */
export function mismatch(expected: string, value: unknown): string {
  const kind = Array.isArray(value) ? "array" : typeof value;
  const isQuotable = value === null || !isObject(value) && kind !== "string";
  return `expected ${expected}, got ${isQuotable ? String(value) : kind}`;
}

/** A problem, if there is one, put down to the part with that key. */
export function at(key: unknown, problem: string | undefined): string | undefined {
  return problem === undefined ? problem : `"${String(key)}": ${problem}`;
}

/** Whether something can stand in a schema. */
export function isField(value: unknown): value is AnyField {
  return isObject(value) && ("~standard" in value || typeof value.check === "function");
}

/** The check that a field stands for. */
export function checkerOf(field: AnyField): Check {
  if (!isField(field)) {
    throw new SetpointError("INVALID_MODULE", "A field needs a type, such as t.string().");
  }
  if (!("~standard" in field)) return field.check;
  return (value) => {
    const issue = validate(field, value).issues?.[0];
    const path = issue?.path?.map((step) => String(isObject(step) ? step.key : step)).join(".");
    return path ? at(path, issue!.message) : issue?.message;
  };
}

/** A check of an object's properties. Those that `fields` does not name pass. */
export function checkerOfAll(fields: Fields): Check {
  const checks = Object.entries(fields).map(([key, field]) => ({ key, check: checkerOf(field) }));
  return (object) => {
    for (const { key, check } of checks) {
      const problem = check((object as Record<string, unknown> | undefined)?.[key]);
      if (problem !== undefined) return at(key, problem);
    }
  };
}

/** What makes a field's default, if it has one. A Standard Schema's is what it makes of `undefined`. */
export function defaultOf(field: AnyField): (() => unknown) | undefined {
  if (!("~standard" in field)) return (field as Rule).makeDefault;
  const result = validate(field, undefined);
  return result.issues || result.value === undefined ? undefined : () => copyOf(result.value);
}

function validate(schema: StandardSchemaV1, value: unknown): StandardSchemaV1.Result<unknown> {
  try {
    return atOnce(schema["~standard"].validate(value));
  } catch (error) {
    return { issues: [{ message: messageOf(error) }] };
  }
}

/** A write cannot wait for its check, and a promise would pass for approval. */
function atOnce<T>(answer: T | PromiseLike<T>): T {
  if (!isThenable(answer)) return answer as T;
  catchRejection(answer, () => {});
  throw new Error("its check is async, which a field's cannot be");
}

/** Copies data deeply. Instances of other classes are shared, since a copy would lose their methods. */
function copyOf(value: unknown, copies = new Map<unknown, unknown>()): unknown {
  if (!isObject(value)) return value;
  if (copies.has(value)) return copies.get(value);
  const copy = (item: unknown) => copyOf(item, copies);
  // A container is noted before it is filled, since its contents may refer to it.
  const noted = <T>(empty: T) => (copies.set(value, empty), empty);
  switch (Object.getPrototypeOf(value)) {
    case Date.prototype:
      return new Date(+value);
    case Map.prototype:
      return [...value as never as Map<unknown, unknown>]
        .reduce((map, [key, item]) => map.set(copy(key), copy(item)), noted(new Map()));
    case Set.prototype:
      return [...value as never as Set<unknown>]
        .reduce<Set<unknown>>((set, item) => set.add(copy(item)), noted(new Set()));
  }
  if (!Array.isArray(value) && !isPlain(value)) return value;
  const clone = noted(Array.isArray(value) ? [...value] : { ...value }) as typeof value;
  for (const key of Object.keys(clone)) clone[key] = copy(clone[key]);
  return clone;
}
