// Runs a Deno task for people who have only Node and npm: `node scripts/task.mjs <task> [args]`.

import { spawnSync } from "node:child_process";
import { existsSync, readFileSync, realpathSync, rmSync, symlinkSync } from "node:fs";
import process from "node:process";
import { fileURLToPath } from "node:url";

const LAUNCHER = "node_modules/deno/bin.cjs";

function run(command, args, options) {
  const { status, error } = spawnSync(command, args, { stdio: "inherit", ...options });
  if (error) throw error;
  if (status !== 0) process.exit(status ?? 1);
}

function installIfMissing() {
  const { dependencies, devDependencies } = JSON.parse(readFileSync("package.json", "utf8"));
  const names = Object.keys({ ...dependencies, ...devDependencies });
  if (names.every((name) => existsSync(`node_modules/${name}/package.json`))) return;
  // The npm command that called us passes on its flags, and may be printing JSON to stdout.
  // Some packages warn that they want a newer Node, but it is Deno that runs them.
  console.error("Installing the development packages, once…");
  const quiet = "--loglevel=error --no-audit --no-fund";
  run(`npm install --no-save --include=dev --no-dry-run --no-json ${quiet}`, [], {
    shell: true,
    stdio: ["ignore", process.stderr, "inherit"],
    env: { ...process.env, SETPOINT_INSTALLING: "1" },
  });
}

// The deno package's install script points this link at the native binary, which `deno task` then
// tries to run as JavaScript. package.json denies that script, but older npm runs it regardless.
function restoreDenoLink() {
  const link = "node_modules/.bin/deno";
  if (process.platform === "win32" || !existsSync(link)) return;
  if (realpathSync(link) === realpathSync(LAUNCHER)) return;
  rmSync(link);
  symlinkSync("../deno/bin.cjs", link);
}

// The install above comes back here for `prepare`, and no task needs that build.
if (!process.env.SETPOINT_INSTALLING) {
  process.chdir(fileURLToPath(new URL("..", import.meta.url)));
  installIfMissing();
  restoreDenoLink();
  run(process.execPath, [LAUNCHER, "task", "--quiet", ...process.argv.slice(2)]);
}
