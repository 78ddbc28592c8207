import { assertEquals } from "@std/assert";
import { errorPageProblems, raisedCodes } from "../../scripts/check_errors.ts";

Deno.test("codes are found in constructors, subclasses, conditions and factories", () => {
  const source = new Map([
    ["a.ts", 'throw new SetpointError(\n  "WRAPPED",\n  "NOT_A_CODE");'],
    ["b.ts", 'super("SUBCLASS", message); new SetpointError(late ? "LATE" : "EARLY", message);'],
    ["c.ts", "function failure(code: string) {}\nconst refuse = (code: string) => {};"],
    ["d.ts", 'failure("MADE", id); refuse("REFUSED"); enter("HALF_OPEN");'],
  ]);
  assertEquals(
    [...raisedCodes(source).keys()],
    ["WRAPPED", "SUBCLASS", "LATE", "EARLY", "MADE", "REFUSED"],
  );
});

Deno.test("the page must list exactly the codes that are raised", () => {
  const source = new Map([["a.ts", 'super("LISTED", m); super("MISSING", m);']]);
  const page = "| `LISTED` | Unlike `MISSING`. |\n| `GONE` | Was removed. |";
  assertEquals(errorPageProblems(source, page), [
    "docs/reference/errors.md lacks MISSING, which a.ts raises.",
    "docs/reference/errors.md lists GONE, which nothing raises.",
  ]);
});
