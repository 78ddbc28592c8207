import { assertRejects } from "@std/assert";
import { deno, run } from "../../scripts/shell.ts";

/** Has `deno publish` upload to a stand-in for JSR on loopback, and unpacks that into `folder`. */
export async function uploadToJsr(repository: string, folder: string): Promise<string> {
  const upload = `${folder}.tgz`;
  const refuse = (status: number, code: string) => Response.json({ code, message: "" }, { status });
  const options = { hostname: "127.0.0.1", port: 0, onListen() {} };
  await using server = Deno.serve(options, async (request) => {
    if (request.method === "POST") {
      Deno.writeFileSync(upload, await request.bytes());
      return refuse(400, "received");
    }
    const isVersion = request.url.includes("/versions/");
    return isVersion ? refuse(404, "packageVersionNotFound") : Response.json({});
  });
  const flags = ["--token=none", "--allow-dirty", "--no-check", "--no-provenance"];
  const env = { JSR_URL: `http://127.0.0.1:${server.addr.port}/` };
  await assertRejects(
    () => deno(["publish", ...flags], { cwd: repository, env }),
    Error,
    "received",
  );
  Deno.mkdirSync(folder);
  await run("tar", ["-xzf", upload], { cwd: folder });
  return folder;
}
