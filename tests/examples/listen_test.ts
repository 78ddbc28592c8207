import { assertEquals } from "@std/assert";
import { fromRoot } from "../../scripts/project.ts";

async function listenOn(PORT: string) {
  const program = 'import { listen } from "./examples/listen.ts"; listen("test", () => null);';
  const options = { args: ["eval", program], cwd: fromRoot(), env: { PORT } };
  const { code, stderr } = await new Deno.Command(Deno.execPath(), options).output();
  return [code, new TextDecoder().decode(stderr)];
}

Deno.test("an example whose port is taken says so in one line", async () => {
  using taken = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const { port } = taken.addr;
  assertEquals(await listenOn(String(port)), [
    1,
    `Port ${port} is in use. Set PORT to another, or to 0 for any free port.\n`,
  ]);
});

Deno.test("an example whose PORT is no port says so in one line", async () => {
  assertEquals(await listenOn("80a"), [1, 'PORT is "80a". Set it to a number from 0 to 65535.\n']);
});
