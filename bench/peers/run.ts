// Setpoint beside its peers, each in a process of its own, in turns.
// Run with: deno run -A bench/peers/run.ts [ROW…] [--all-subjects] [--cpu] [--rounds=5]
import { parseArgs } from "node:util";
import { median } from "../measure.ts";
import { MAIN_ROWS, OTHER_ROWS, type Row } from "./rows.ts";

const ROWS = { ...MAIN_ROWS, ...OTHER_ROWS };

const { values: options, positionals } = parseArgs({
  args: Deno.args,
  allowPositionals: true,
  options: {
    "all-subjects": { type: "boolean" },
    "cpu": { type: "boolean" },
    "rounds": { type: "string", default: "5" },
  },
});
const rounds = Number(options.rounds);
const names = positionals.length > 0 ? positionals : [...Object.keys(MAIN_ROWS), "page"];
const unknown = names.find((name) => name !== "page" && !Object.hasOwn(ROWS, name));
if (unknown) fail(`There is no row "${unknown}". Use: ${Object.keys(ROWS).join(", ")}, page.`);
if (!Number.isInteger(rounds) || rounds < 1) fail('"--rounds" needs a whole number above 0.');

for (const name of names) {
  if (name === "page") await comparePages();
  else await compare(name, ROWS[name]);
}
// Listing a group's subjects may have started timers.
Deno.exit();

async function compare(group: string, row: Row): Promise<void> {
  const subjects = options["all-subjects"] ? await allSubjects(group, row) : row.subjects;
  const turns = new Set([row.peer, ...subjects ?? ["Setpoint"]]);
  const readings = new Map([...turns].map((name) => [name, [] as number[]]));
  for (let round = 0; round < rounds; round++) {
    for (const [name, list] of readings) list.push(await measure(row.file, group, name));
  }
  print(row.title, "µs", readings);
}

async function allSubjects(group: string, { file }: Row): Promise<string[]> {
  return Object.keys((await import(`./groups/${file}.ts`))[group].subjects);
}

async function measure(file: string, group: string, subject: string): Promise<number> {
  const { stdout, success } = await new Deno.Command(Deno.execPath(), {
    args: ["run", "-A", import.meta.resolve("./subject.ts"), file, group, subject],
    env: { NODE_ENV: "production" },
    stderr: "inherit",
  }).output();
  if (!success) fail(`"${subject}" failed in "${group}".`);
  const { clock, cpu } = JSON.parse(new TextDecoder().decode(stdout));
  return options.cpu ? cpu : clock;
}

async function comparePages(): Promise<void> {
  const { measurePages } = await import("./page/measure.ts");
  const { version, readings } = await measurePages(2 * rounds - 1, options.cpu);
  print(`A cold page of 200 rows with a query each, in Chromium ${version}`, "ms", readings);
}

/** Prints each subject's median, and the median and range of its ratios to the first, by round. */
function print(title: string, unit: string, readings: Map<string, number[]>): void {
  const [peer] = readings.values();
  console.log(title);
  for (const [name, list] of readings) {
    const time = `  ${name.padEnd(38)}${Number(median(list).toPrecision(3))} ${unit}`;
    const ratios = list.map((reading, round) => reading / peer[round]);
    const [ratio, least, most] = [median(ratios), Math.min(...ratios), Math.max(...ratios)]
      .map((each) => each.toPrecision(3));
    console.log(list === peer ? time : `${time.padEnd(52)}ratio ${ratio} (${least} to ${most})`);
  }
}

function fail(message: string): never {
  console.error(message);
  Deno.exit(1);
}
