import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { entryPoints, fromRoot } from "../../scripts/project.ts";
import { run, tempDir } from "../../scripts/shell.ts";

/** Compiles a program strictly, against the source, and gives its declarations. */
export async function declarationsOf(program: string): Promise<string> {
  using temp = tempDir();
  const paths = entryPoints.map(({ specifier, source }) => [specifier, [fromRoot(source)]]);
  const compilerOptions = {
    strict: true,
    skipLibCheck: true,
    declaration: true,
    emitDeclarationOnly: true,
    allowImportingTsExtensions: true,
    module: "preserve",
    target: "esnext",
    types: [],
    paths: Object.fromEntries(paths),
    rootDir: "/",
    outDir: "out",
  };
  const write = (file: string, text: string) => Deno.writeTextFileSync(join(temp.path, file), text);
  write("main.ts", program);
  write("tsconfig.json", JSON.stringify({ compilerOptions, files: ["main.ts"] }));
  symlinkSync(fromRoot("node_modules"), join(temp.path, "node_modules"), "junction");
  await run("node", ["node_modules/typescript/bin/tsc"], { cwd: temp.path });
  return Deno.readTextFileSync(join(temp.path, "out", temp.path, "main.d.ts"));
}
