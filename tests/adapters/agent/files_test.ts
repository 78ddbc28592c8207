import { assert, assertEquals } from "@std/assert";
import { createAgent, type Guard } from "@setpoint/core/agent";
import { assertFails } from "../../support/harness.ts";
import { HANG } from "./provider.ts";
import { delta, type Loose, start } from "./scripted.ts";
import { agentTest } from "./support.ts";

const plain = createAgent("plain");
const mediaType = "image/png";

agentTest("files reach the provider as base64, bytes, a data URL or a URL", async (chat) => {
  await using it = chat(plain, [["A boat"], ["A ship"]]);
  const dataUrl = "data:image/png;base64,AQID";
  const url = "https://example.test/boat.png";
  const files = [{ data: "AQID" }, { data: Uint8Array.of(1, 2, 3) }, { url: dataUrl }, { url }];
  it.events.send({ text: "", files: files.map((file) => ({ mediaType, ...file })) });
  await it.system.settle();
  it.events.regenerate();
  await it.system.settle();
  for (const { messages } of it.requests) {
    const sent = (messages[0].content as Loose).map((part: Loose) => part.image_url.url);
    assertEquals(sent, [dataUrl, dataUrl, dataUrl, url]);
  }
  assertEquals(it.derive.answer, "A ship");
});

Deno.test("files that are malformed or past a limit are refused, and nothing is sent", () => {
  using it = start(plain);
  const file = { mediaType, data: "AAAA" };
  const cases: unknown[] = [
    [{ data: "AAAA" }],
    [{ mediaType }],
    [{ ...file, url: "https://example.test/" }],
    [{ mediaType, data: "not base64!" }],
    [{ mediaType, url: "boat.png" }],
    [{ mediaType, url: "data:text/plain,hello" }],
    [null],
    Array(21).fill(file),
    Array(2).fill({ mediaType, data: new Uint8Array(1_600_000) }),
  ];
  for (const files of cases) {
    const send = () => it.events.send({ text: "Look", files: files as never });
    assertFails(send, "INVALID_EVENT", '"files"', "20 files of 3 MB");
  }
  assertFails(() => it.events.send({ text: "", files: [] }), "INVALID_EVENT", "blank");
  assertEquals(it.facts.messages, []);
});

Deno.test("a guard sees a message's files", async () => {
  const imagesOnly: Guard = (_text, _context, files = []) =>
    files.every((file) => file.mediaType.startsWith("image/")) || "Images only.";
  using it = start(createAgent("picky", { guard: { input: [imagesOnly] } }));
  await it.say("Read", { files: [{ mediaType: "text/plain", data: "AAAA" }] });
  assertEquals([it.derive.error?.message, it.requests], ["Images only.", []]);
});

Deno.test("a stopped step is not charged for the length of a file's base64", async () => {
  using it = start(plain, [[delta("A"), HANG]]);
  it.events.send({ text: "Look", files: [{ mediaType, data: new Uint8Array(3_000_000) }] });
  await it.system.when(() => it.facts.draft);
  it.events.stop();
  assert(it.facts.usage.inputTokens < 1100, `${it.facts.usage.inputTokens} tokens`);
});
