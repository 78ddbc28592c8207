import { report, type Scenario, search } from "./search.ts";

/** The scenarios of the test files that have been imported. */
export const scenarios: Scenario[] = [];

/** Makes a scenario a test of its first seeds, and offers it to the `simulate` task. */
export function scenario<Program>(definition: Scenario<Program>): void {
  const { name, seeds } = definition;
  scenarios.push(definition);
  Deno.test(`${seeds} random programs keep the rules: ${name}`, async () => {
    for await (const failure of search(definition, 1, seeds)) {
      throw new Error(await report(definition, failure));
    }
  });
}
