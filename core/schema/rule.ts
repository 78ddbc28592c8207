import { messageOf } from "../error.ts";
import { type Check, copyOf } from "../graph/mod.ts";
import {
  checkerOfAll,
  checkerOfEach,
  type InnerFields,
  mismatch,
  type OwnField,
  requireSync,
} from "./field.ts";
import type { AnyField, Fields } from "./types.ts";

/** The class of every field that `t` makes. `types.ts` shows each kind only its own methods. */
export class Rule implements OwnField {
  check: Check;
  declare description?: string;
  declare makeDefault?: () => unknown;
  inner: readonly InnerFields[];
  /** The values that `nullable` and `optional` allow. Tests that are added later skip these. */
  allowed: unknown[] = [];

  constructor(check: Check, inner: readonly InnerFields[] = []) {
    this.check = check;
    this.inner = inner;
  }

  nullable(): Rule {
    return this.#allowing(null);
  }

  optional(): Rule {
    return this.#allowing(undefined);
  }

  default(value: unknown): Rule {
    const makeDefault = typeof value === "function" ? value as () => unknown : () => copyOf(value);
    return this.#copyWith({ makeDefault });
  }

  describe(description: string): Rule {
    return this.#copyWith({ description });
  }

  refine(test: (value: never) => unknown, message: string): Rule {
    return this.#addCheck((value) => {
      try {
        return requireSync(test(value as never)) ? undefined : message;
      } catch (error) {
        return `${message} (${messageOf(error)})`;
      }
    });
  }

  validate(test: (value: never) => unknown): Rule {
    return this.refine(test, "failed validation");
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

  nonEmpty(): Rule {
    return this.minLength(1);
  }

  pattern(pattern: RegExp): Rule {
    // Unlike `test`, `search` keeps no position between calls of a global pattern.
    return this.#expect((value: string) => value.search(pattern) >= 0, `a match of ${pattern}`);
  }

  nonNull(): Rule {
    const { check } = this;
    return this.#copyWith({ check: (v) => v === null ? mismatch("an object", v) : check(v) });
  }

  shape(fields: Fields): Rule {
    const checkFields = checkerOfAll(fields);
    const rule = this.#addCheck((v) => v ? checkFields(v) : mismatch("an object", v));
    return rule.#copyWith({ inner: [...this.inner, { byKey: fields }] });
  }

  of(field: AnyField): Rule {
    return this.#addCheck(checkerOfEach(field)).#copyWith({
      inner: [...this.inner, { each: field }],
    });
  }

  #expect(test: (value: never) => boolean, expected: string): Rule {
    return this.#addCheck((value) => test(value as never) ? undefined : mismatch(expected, value));
  }

  #addCheck(next: Check): Rule {
    const { check, allowed } = this;
    return this.#copyWith({
      check: (v) => check(v) ?? (allowed.includes(v) ? undefined : next(v)),
    });
  }

  #allowing(extra: null | undefined): Rule {
    const { check, allowed } = this;
    return this.#copyWith({
      check: (value) => value === extra ? undefined : check(value),
      allowed: [...allowed, extra],
    });
  }

  #copyWith(changes: Partial<Rule>): Rule {
    return Object.assign(new Rule(this.check), this, changes);
  }
}
