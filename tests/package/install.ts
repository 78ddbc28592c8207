/** Gets the package into folders outside the checkout, in the ways that users do. */

import { cpSync, existsSync, symlinkSync } from "node:fs";
import { join, resolve } from "node:path";
import { fromRoot, packageJson } from "../../scripts/project.ts";
import { filesIn, run } from "../../scripts/shell.ts";

/** The executable of a dev dependency. */
export const bin = (name: string): string => fromRoot(`node_modules/.bin/${name}`);

/** Copies the working tree into `folder`, uncommitted work too. */
export async function copyWorkingTree(folder: string): Promise<void> {
  const listed = await run("git", ["ls-files", "-z", "-co", "--exclude-standard"]);
  for (const file of listed.split("\0")) {
    if (file && existsSync(fromRoot(file))) cpSync(fromRoot(file), join(folder, file));
  }
}

/** Makes `folder` a repository with its files as its one commit. */
export async function commitAll(folder: string): Promise<void> {
  const settings = ["user.name=test", "user.email=test@example.invalid", "commit.gpgsign=false"];
  const git = (...args: string[]) =>
    run("git", [...settings.flatMap((setting) => ["-c", setting]), ...args], { cwd: folder });
  await git("init");
  await git("add", ".");
  await git("commit", "-m", "Working tree");
}

/** The tarball that `TARBALL` names, such as dnt's, or else one that is packed into `folder`. */
export async function tarballIn(folder: string): Promise<string> {
  const given = Deno.env.get("TARBALL");
  if (given) return resolve(given);
  const [{ filename }] = JSON.parse(
    await run("npm", ["pack", "--json", "--pack-destination", folder]),
  );
  return join(folder, filename);
}

/** The files of the package, as a project has installed it. */
export function installedFiles(project: string): string[] {
  return filesIn(join(project, "node_modules", packageJson.name), /./);
}

/** The names of all packages that a project has installed. */
export function installedPackages(project: string): string[] {
  const { packages } = JSON.parse(Deno.readTextFileSync(join(project, "package-lock.json")));
  return Object.keys(packages).filter(Boolean).map((path) => path.replace("node_modules/", ""));
}

/** Whether a project has installed dnt's build of the package. */
export function isReleaseBuild(project: string): boolean {
  return installedFiles(project).includes("esm/mod.js");
}

/** Runs `npm install` in `folder`, which is made a project unless it is one. */
export async function npmInstall(folder: string, specs: string[]): Promise<void> {
  const manifest = join(folder, "package.json");
  Deno.mkdirSync(folder, { recursive: true });
  if (!existsSync(manifest)) Deno.writeTextFileSync(manifest, '{ "private": true }');
  const flags = ["--prefer-offline", "--no-audit", "--no-fund", "--save-exact"];
  await run("npm", ["install", ...flags, ...specs], { cwd: folder });
}

/** Makes `folder` a project that holds the fixtures and has installed `specs`. */
export async function install(folder: string, ...specs: string[]): Promise<string> {
  cpSync(fromRoot("tests/package/fixtures"), folder, { recursive: true });
  Deno.writeTextFileSync(join(folder, "package.json"), '{ "private": true, "type": "module" }');
  await npmInstall(folder, specs);
  return folder;
}

/** Gives a project some of the checkout's packages, as if it had installed them. */
export function lend(project: string, names: string[]): void {
  for (const name of names) {
    const link = join(project, "node_modules", name);
    Deno.mkdirSync(join(link, ".."), { recursive: true });
    symlinkSync(fromRoot(`node_modules/${name}`), link, "junction");
  }
}
