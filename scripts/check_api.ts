/** Compares the public API with its listing in docs/api.txt. `--write` rewrites the listing. */

import { existsSync } from "node:fs";
import { join, relative } from "node:path";
import { fileURLToPath } from "node:url";
import { buildDist } from "./build_dist.ts";
import { entryPoints, fromRoot } from "./project.ts";
import { conclude, deno, filesIn, run, tempDir } from "./shell.ts";

const LISTING = "docs/api.txt";
const HEADER = "// Every export and its signature. `deno task api` writes this file.";
const DECLARED = /\b(?:function|const|let|class|interface|type|enum|namespace) ([\w$]+)/;

/** A declaration file without its comments, which change more often than the API does. */
export function withoutComments(text: string): string {
  return text.replace(/("(?:\\.|[^"\\\n])*")|\/\*[^]*?\*\/|\/\/.*/g, "$1").replace(
    /\n\s*\n/g,
    "\n",
  );
}

/** The declarations of a formatted declaration file, by name. Overloads stay together. */
export function declarationsOf(text: string): Map<string, string> {
  const found = new Map<string, string>();
  for (const statement of text.trim().split(/\n(?=[a-z])/)) {
    const bare = statement.replace(/^(export )?(declare )?/, "");
    const name = bare.match(new RegExp(`^(?:abstract |async )?${DECLARED.source}`))?.[1];
    if (name) found.set(name, found.has(name) ? `${found.get(name)}\n${bare}` : bare);
  }
  return found;
}

/** Every declaration that users are shipped, keyed by `<source path>#<name>`. */
async function shippedDeclarations(): Promise<Map<string, string>> {
  using temp = tempDir();
  await buildDist(temp.path);
  const files = filesIn(temp.path, /\.d\.ts$/);
  const read = (file: string) => Deno.readTextFileSync(join(temp.path, file));
  for (const file of files) {
    Deno.writeTextFileSync(join(temp.path, file), withoutComments(read(file)));
  }
  await deno(["fmt", "--no-config", "--line-width=100", ...files], { cwd: temp.path });
  return new Map(
    files.flatMap((file) =>
      [...declarationsOf(read(file))].map(([name, text]): [string, string] => [
        `${file.replace(/\.d\.ts$/, ".ts")}#${name}`,
        text,
      ])
    ),
  );
}

interface Location {
  filename: string;
  line: number;
}

interface DocSymbol {
  name: string;
  /** An export under a second name has the first as its `target`. */
  declarations: { declarationKind: string; location: Location; def?: { target?: Location } }[];
}

/** The exports of an entry point, each with the file and the name that it is declared under. */
async function exportsOf(source: string) {
  const { nodes } = JSON.parse(await deno(["doc", "--json", source]));
  const [{ symbols = [] }] = Object.values<{ symbols?: DocSymbol[] }>(nodes);
  return symbols
    .filter(({ declarations }) => declarations[0].declarationKind !== "private")
    .sort((a, b) => a.name.localeCompare(b.name, "en"))
    .map(({ name, declarations: [first] }) => {
      const location = first.def?.target ?? first.location;
      const path = fileURLToPath(location.filename);
      const lines = Deno.readTextFileSync(path).split("\n").slice(location.line);
      const declared = lines.join("\n").match(DECLARED)?.[1];
      return { name, declared, file: relative(fromRoot(), path).replaceAll("\\", "/") };
    });
}

/** The listing names no source file, so that moving code does not change it. */
async function listApi(): Promise<string> {
  const declarations = await shippedDeclarations();
  const listedUnder = new Map<string, string>();
  const parts = [HEADER];
  for (const { specifier, source } of entryPoints) {
    parts.push(`// ==== ${specifier} ====`);
    for (const { name, declared, file } of await exportsOf(source)) {
      const key = `${file}#${declared}`;
      const text = declarations.get(key);
      if (!text) throw new Error(`The build declares nothing for ${name} of ${specifier}.`);
      if (name !== declared) parts.push(`export { ${declared} as ${name} };`);
      else if (listedUnder.has(key)) {
        parts.push(`export { ${name} } from "${listedUnder.get(key)}";`);
      } else {
        parts.push(text);
        listedUnder.set(key, specifier);
      }
    }
  }
  const rest = [...declarations].filter(([key]) => !listedUnder.has(key)).map(([, text]) => text);
  if (rest.length) {
    parts.push("// ==== Not exported, but part of the types above ====", ...rest.sort());
  }
  return `${parts.join("\n\n")}\n`;
}

if (import.meta.main) {
  const path = fromRoot(LISTING);
  const listing = await listApi();
  if (Deno.args.includes("--write")) Deno.writeTextFileSync(path, listing);
  const problems: string[] = [];
  if (!existsSync(path) || Deno.readTextFileSync(path) !== listing) {
    using temp = tempDir();
    const actual = join(temp.path, "api.txt");
    Deno.writeTextFileSync(actual, listing);
    const diff = await run("git", ["diff", "--no-index", LISTING, actual]).catch((e) => e.message);
    problems.push(`${diff}\nThe public API has changed. If that is meant, run \`deno task api\`.`);
  }
  conclude(problems, `${LISTING} is up to date.`);
}
