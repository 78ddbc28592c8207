/**
 * Asks both registries whether this release would be taken, before either is given anything. It
 * runs in the workflow, and prints `published=true` for it if npm has the version already.
 */

import { denoJson } from "./project.ts";
import { conclude, run } from "./shell.ts";

const { name, version } = denoJson;

/** What the workflow knows, and where the registries are. */
export type Environment = Record<string, string | undefined>;

/** The versions on npm, or `undefined` if there is no such package. */
async function versionsOnNpm(env: Environment): Promise<string[] | undefined> {
  try {
    return [JSON.parse(await npm(["view", name, "versions", "--json"], env))].flat();
  } catch (error) {
    if (!String(error).includes("E404")) throw error;
  }
}

function npm(args: string[], env: Environment): Promise<string> {
  return run("npm", args, { env: env as Record<string, string> });
}

async function npmProblem(env: Environment, exists: boolean): Promise<string | undefined> {
  if (env.NODE_AUTH_TOKEN) {
    return await npm(["whoami"], env).then(() => undefined, () => "npm refuses NPM_TOKEN.");
  }
  if (!exists) {
    return `npm has no ${name}, and trusted publishing cannot create it. Set the secret NPM_TOKEN.`;
  }
}

async function jsrProblem(env: Environment): Promise<string | undefined> {
  if (!env.JSR_URL) return "Set the repository's variable JSR_URL to the address of JSR.";
  const [scope, bare] = name.slice(1).split("/");
  const path = `api/scopes/${scope}/packages/${bare}`;
  // JSR asks every tool to name itself, in this form.
  const userAgent =
    `${scope}-release/${version}; ${env.GITHUB_SERVER_URL}/${env.GITHUB_REPOSITORY}`;
  const response = await fetch(new URL(path, env.JSR_URL), {
    headers: { "user-agent": userAgent },
  });
  const text = await response.text();
  if (response.status === 404) return `JSR has no ${name}. Create it there.`;
  if (!response.ok) return `JSR answered ${response.status}.`;
  const linked = JSON.parse(text).githubRepository;
  if (`${linked?.owner}/${linked?.name}`.toLowerCase() !== env.GITHUB_REPOSITORY?.toLowerCase()) {
    return `Link ${name} on JSR to ${env.GITHUB_REPOSITORY}.`;
  }
}

/** All that would stop the release, and whether npm has it already. */
export async function checkRelease(env: Environment) {
  const versions = await versionsOnNpm(env);
  const problems = [
    env.GITHUB_REF_NAME !== `v${version}` && `The tag is ${env.GITHUB_REF_NAME}, not v${version}.`,
    await npmProblem(env, !!versions),
    await jsrProblem(env),
  ].filter((problem) => typeof problem === "string");
  return { problems, isOnNpm: !!versions?.includes(version) };
}

if (import.meta.main) {
  const { problems, isOnNpm } = await checkRelease(Deno.env.toObject());
  conclude(problems, `published=${isOnNpm}`);
}
