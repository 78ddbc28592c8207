import { assertEquals, assertInstanceOf } from "@std/assert";
import { messageOf, SetpointError } from "../core/error.ts";

Deno.test("a SetpointError carries its code and origin", () => {
  const cause = new Error("down");
  const error = new SetpointError("CODE", "text", { source: "effect", sourceId: "log", cause });
  assertInstanceOf(error, Error);
  assertEquals(
    [error.name, error.code, error.message, error.source, error.sourceId, error.cause],
    ["SetpointError", "CODE", "text", "effect", "log", cause],
  );
});

Deno.test("anything thrown has a message", () => {
  const thrown = [new Error("down"), "text", undefined, Symbol("s"), Object.create(null)];
  assertEquals(thrown.map(messageOf), ["down", "text", "undefined", "Symbol(s)", "object"]);
});
