import { assertEquals, assertStringIncludes } from "@std/assert";

Deno.test("the profile example cancels, retries and parks, and exits by itself", async () => {
  const main = new URL("../../examples/profile/main.ts", import.meta.url).href;
  const { code, stdout, stderr } = await new Deno.Command(Deno.execPath(), {
    args: ["run", "--quiet", "--allow-net=127.0.0.1", main],
  }).output();
  const text = new TextDecoder().decode(stdout);
  const lines = (what: string) =>
    [...text.matchAll(new RegExp(` ms  ${what} +(\\S+)`, "g"))].map((match) => match[1]);

  assertEquals([code, new TextDecoder().decode(stderr)], [0, ""]);
  assertEquals(lines("cancel"), ['LOAD_PROFILE{"id":1}']);
  assertEquals(lines("shown"), ["user-2", "user-3"]);
  assertEquals(lines("retry"), [3, 3, 4, 4].map((id) => `LOAD_PROFILE{"id":${id}}`));
  assertStringIncludes(text, "failed (HTTP 503) and parked until retry()");
});
