/** Space or a comment; else a string with no escapes, a word or number, or an operator. */
const TOKEN =
  /\s+|\/\/.*|\/\*[^]*?\*\/|("[^"\\]*"|'[^'\\]*'|\d[\w.]*|[\w$]+|\.\.\.|[=!<>+\-*/&|?]+|[^])/g;
const NAME = /^[A-Za-z_$][\w$]*$/;
const KEYWORDS = new Map([["true", true], ["false", false], ["null", null], [
  "undefined",
  undefined,
]]);

/**
 * A cursor over the tokens of a function's source. Callers try the few forms that they know, and
 * give up if any tokens are left over, so that no function is translated in part.
 */
export class Tokens {
  readonly #tokens: string[];
  #at = 0;

  constructor(fn: unknown) {
    const source = typeof fn === "function" ? Function.prototype.toString.call(fn) : "";
    this.#tokens = [...source.matchAll(TOKEN)].flatMap((match) => match[1] ?? []);
  }

  /** Whether all has been taken. */
  get done(): boolean {
    return this.#at === this.#tokens.length;
  }

  /** Takes the tokens of `phrase`, which spaces divide, if they all come next. */
  take(phrase: string): boolean {
    const wanted = phrase.split(" ");
    const found = wanted.every((token, i) => token === this.#tokens[this.#at + i]);
    if (found) this.#at += wanted.length;
    return found;
  }

  /** Takes an identifier. */
  name(): string | undefined {
    const token = this.#tokens[this.#at] ?? "";
    if (!NAME.test(token)) return;
    this.#at++;
    return token;
  }

  /** Takes a string, a number, a keyword's value or an empty list. */
  literal(): { value: unknown } | undefined {
    if (this.take("[ ]")) return { value: [] };
    const sign = this.take("-") ? -1 : 1;
    const token = this.#tokens[this.#at] ?? "";
    this.#at++;
    if (/^\d/.test(token) && Number.isFinite(+token)) return { value: sign * +token };
    if (sign < 0) return;
    if (/^["']./s.test(token)) return { value: token.slice(1, -1) };
    if (KEYWORDS.has(token)) return { value: KEYWORDS.get(token) };
  }

  /** Takes all that comes before a synchronous function's body, and gives its parameters' text. */
  parameters(): string[] | undefined {
    if (this.take("async")) return;
    this.take("function");
    const name = this.name();
    if (name && this.take("=>")) return [name];
    if (!this.take("(")) return;
    const end = this.#tokens.indexOf(")", this.#at);
    const text = this.#tokens.slice(this.#at, end).join(" ");
    // Only names and `{ name }`: a default value could hide any logic.
    if (end < 0 || !/^(([\w$]+|\{ [\w$]+ \})( ,)? ?)*$/.test(text.replace(/[\w$]+/g, "x"))) return;
    this.#at = end + 1;
    this.take("=>");
    return text.split(",").map((parameter) => parameter.trim()).filter(Boolean);
  }

  /** Reads a body that is one expression, with or without braces and `return`, to the very end. */
  expressionBody<T>(read: () => T | undefined): T | undefined {
    const isBlock = this.take("{");
    if (isBlock) this.take("return");
    const result = read();
    this.take(";");
    return (!isBlock || this.take("}")) && this.done ? result : undefined;
  }
}
