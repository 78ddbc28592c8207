/** Compares what a code block's comments say that it prints with what it does print. */

/** The comment after a `console.log` that opens its line, or `// prints: …` anywhere. */
const OUTPUT_COMMENT = /\/\/ prints: (.+)$|^\s*console\.log\(.*\); \/\/ (?!prints: )(.+)$/;

/** Matches whole lines. Any white space stands for any other, and `…` for any text in a line. */
function patternOf(expected: string): RegExp {
  const source = expected.trim()
    .replace(/[\\^$.*+?()[\]{}|]/g, "\\$&")
    .replace(/\s+/g, "\\s+")
    .replaceAll("…", ".*");
  return new RegExp(`^ *${source} *$`, "m");
}

/**
 * The first output comment that `printed` does not bear out, with its line in `code`, from 1. The
 * comments have to be printed in their order. Lines that no comment mentions are allowed.
 */
export function missingOutput(code: string, printed: string) {
  let rest = printed;
  for (const [index, text] of code.split("\n").entries()) {
    const comment = OUTPUT_COMMENT.exec(text);
    if (!comment) continue;
    const expected = comment[1] ?? comment[2];
    const match = patternOf(expected).exec(rest);
    if (!match) return { line: index + 1, expected };
    rest = rest.slice(match.index + match[0].length);
  }
}
