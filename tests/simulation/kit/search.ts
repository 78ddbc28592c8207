import { Random } from "./random.ts";
import { BrokenRule, kindOf } from "./rule.ts";
import { shrink } from "./shrink.ts";

/** Random programs, and the rules that they must keep. */
export interface Scenario<Program = unknown> {
  /** One word, by which the `simulate` task selects it. */
  name: string;
  /** How many seeds the tests run. */
  seeds: number;
  /** Makes a program of plain data. Any of its lists may lose items when it is shrunk. */
  generate(random: Random): Program;
  /** Keys that shrinking may take out of the program's objects, at any depth. */
  optional?: readonly string[];
  /**
   * Runs a program, without changing it, and throws if it breaks a rule. `log` is given only when
   * a failure is about to be shown: write `log?.(line)`, which otherwise costs nothing.
   */
  play(program: Program, log?: (line: string) => void): void | Promise<void>;
}

/** How much of the end of a log a report shows. */
const MAX_LINES = 60;

/** A seed whose program broke a rule. */
export interface Failure {
  seed: number;
  kind: string;
}

/** Plays the seeds from `first` to `last`, and gives each that fails. */
export async function* search(
  scenario: Scenario,
  first: number,
  last: number,
): AsyncIterable<Failure> {
  for (let seed = first; seed <= last; seed++) {
    // Taking stacks is a tenth of the time, and only a report shows one.
    const { stackTraceLimit } = Error;
    Error.stackTraceLimit = 0;
    const thrown = await attempt(scenario, scenario.generate(new Random(seed)));
    Error.stackTraceLimit = stackTraceLimit;
    if (thrown) yield { seed, kind: kindOf(thrown.error) };
  }
}

/** Shrinks a failure, and gives the program, its log and the broken rule as text. */
export async function report(scenario: Scenario, { seed, kind }: Failure): Promise<string> {
  const program = await shrink(
    scenario.generate(new Random(seed)),
    scenario.optional ?? [],
    async (candidate) => {
      const thrown = await attempt(scenario, candidate);
      return thrown !== undefined && kindOf(thrown.error) === kind;
    },
  );
  const lines: string[] = [];
  const thrown = await attempt(scenario, program, (line) => lines.push(`  ${line}`));
  return [
    `Seed ${seed} of "${scenario.name}" fails. To repeat: simulate ${scenario.name} ${seed} ${seed}`,
    Deno.inspect(program, { depth: 10, breakLength: 100, compact: true, iterableLimit: 1000 }),
    ...lines.length > MAX_LINES ? ["  …", ...lines.slice(-MAX_LINES)] : lines,
    thrown ? describe(thrown.error) : `${kind} (not every time: something is not seeded)`,
  ].join("\n");
}

async function attempt(scenario: Scenario, program: unknown, log?: (line: string) => void) {
  try {
    await scenario.play(program, log);
  } catch (error) {
    return { error };
  }
}

function describe(error: unknown): string {
  return error instanceof BrokenRule ? error.message : Deno.inspect(error);
}
