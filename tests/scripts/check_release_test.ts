import { assertEquals } from "@std/assert";
import { join } from "node:path";
import { checkRelease } from "../../scripts/check_release.ts";
import { denoJson } from "../../scripts/project.ts";
import { tempDir } from "../../scripts/shell.ts";

const { name, version } = denoJson;

interface World {
  /** The versions on npm, if it has the package. */
  versions?: string[];
  /** The package on JSR, if it has it. */
  jsr?: object;
  token?: string;
  tag?: string;
}

/** Runs the check, with the real npm client, against stand-ins for both registries on loopback. */
async function checkIn({ versions, jsr, token = "", tag = `v${version}` }: World) {
  const answer = (body: unknown, otherwise: number) =>
    Response.json(body || {}, { status: body ? 200 : otherwise });
  await using server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, (request) => {
    const { pathname } = new URL(request.url);
    if (pathname.startsWith("/api/")) {
      const userAgent = `setpoint-release/${version}; https://github.com/Owner/repo`;
      return request.headers.get("user-agent") === userAgent ? answer(jsr, 404) : answer(null, 400);
    }
    const isKnown = request.headers.get("authorization") === "Bearer good";
    if (pathname === "/-/whoami") return answer(isKnown && { username: "owner" }, 401);
    return answer(
      versions && {
        name,
        "dist-tags": { latest: versions.at(-1) },
        versions: Object.fromEntries(versions.map((version) => [version, { name, version }])),
      },
      404,
    );
  });
  const address = `//127.0.0.1:${server.addr.port}/`;
  using temp = tempDir();
  Deno.writeTextFileSync(join(temp.path, "npmrc"), `${address}:_authToken=${token}`);
  return await checkRelease({
    npm_config_registry: `http:${address}`,
    npm_config_userconfig: join(temp.path, "npmrc"),
    npm_config_cache: temp.path,
    npm_config_noproxy: "127.0.0.1",
    npm_config_update_notifier: "false",
    JSR_URL: `http:${address}`,
    NODE_AUTH_TOKEN: token,
    GITHUB_SERVER_URL: "https://github.com",
    GITHUB_REPOSITORY: "Owner/repo",
    GITHUB_REF_NAME: tag,
  });
}

const jsr = { githubRepository: { owner: "owner", name: "repo" } };

Deno.test("a first release that is not set up is told of everything at once", async () => {
  assertEquals((await checkIn({ tag: "v9" })).problems, [
    `The tag is v9, not v${version}.`,
    `npm has no ${name}, and trusted publishing cannot create it. Set the secret NPM_TOKEN.`,
    `JSR has no ${name}. Create it there.`,
  ]);
});

Deno.test("a bad token and a missing link are found", async () => {
  assertEquals((await checkIn({ token: "bad", jsr: { githubRepository: null } })).problems, [
    "npm refuses NPM_TOKEN.",
    `Link ${name} on JSR to Owner/repo.`,
  ]);
});

Deno.test("a first release passes with a token, and a later one without", async () => {
  const ready = { problems: [], isOnNpm: false };
  assertEquals(await checkIn({ token: "good", jsr }), ready);
  assertEquals(await checkIn({ versions: ["0.0.1"], jsr }), ready);
});

Deno.test("a release that is run again knows that npm has it", async () => {
  const again = await checkIn({ versions: ["0.0.1", version], jsr });
  assertEquals(again, { problems: [], isOnNpm: true });
});
