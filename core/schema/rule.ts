import { messageOf } from "../error.ts";
import type { Check } from "../graph/mod.ts";
import { copyOf } from "./copy.ts";
import { atOnce, checkerOfAll, checkerOfEach, type Made, mismatch } from "./field.ts";
import { outputOf, outputOfParts } from "./output.ts";
import type { AnyField, Fields } from "./types.ts";

/** Every field at run time. The types in `types.ts` offer each kind only its own methods. */
export class Rule implements Made {
  check: Check;
  description: string | undefined;
  makeDefault: (() => unknown) | undefined;
  output: Made["output"];
  /** What `nullable` and `optional` let in. Later tests are not asked about these. */
  spared: unknown[] = [];

  constructor(check: Check, output?: Made["output"]) {
    this.check = check;
    this.output = output;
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

  validate(test: (value: never) => unknown): Rule {
    return this.refine(test, "it fails its test");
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
    return this.#with({ check: (v) => v === null ? mismatch("an object", v) : check(v) });
  }

  shape(fields: Fields): Rule {
    const checkFields = checkerOfAll(fields);
    return this.#and((value) => value ? checkFields(value) : mismatch("an object", value))
      .#holding(() => Object.entries(fields));
  }

  of(field: AnyField): Rule {
    return this.#and(checkerOfEach(field))
      .#holding((items) => Object.keys(items).map((key) => [key, field]));
  }

  #holding(fieldsOf: (value: object) => [string, AnyField][]): Rule {
    return this.#with({ output: (value) => outputOfParts(outputOf(this, value), fieldsOf) });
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
