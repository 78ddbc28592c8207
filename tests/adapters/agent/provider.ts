/**
 * A scripted server on loopback, and the real providers of the AI SDK pointed at it. It is as strict
 * as the hosted ones about tool results, so every test checks that each call had exactly one.
 *
 * @module
 */
import { assertEquals } from "@std/assert";
import { createAnthropic } from "@ai-sdk/anthropic";
import { createOpenAICompatible } from "@ai-sdk/openai-compatible";
import { createOpenAICompatible as createOpenAICompatible2 } from "openai-compatible-2";
import type { LanguageModel } from "@setpoint/core/agent";

/** A request's body, in OpenAI's form. */
export interface Sent {
  model: string;
  messages: {
    role: string;
    content: string | null;
    tool_calls?: { id: string; function: { name: string; arguments: string } }[];
    tool_call_id?: string;
  }[];
  tools?: { function: { name: string; description?: string; parameters: object } }[];
  max_tokens?: number;
  temperature?: number;
  response_format?: { type: string; json_schema?: { schema: object } };
}

/** Text, an event as it goes on the wire, or something to wait for. */
export type Chunk = string | object | PromiseLike<unknown>;
/** One answer: a stream that ends properly, or anything else. */
export type Answer = Chunk[] | Response;
export type Script = Answer[] | ((sent: Sent) => Answer);

const delta = (delta: object, finish_reason?: string) => ({ choices: [{ delta, finish_reason }] });
let lastId = 0;

export function call(name: string, input: unknown = {}, id = `call_${++lastId}`): object {
  const text = typeof input === "string" ? input : JSON.stringify(input);
  return delta({ tool_calls: [{ index: ++lastId, id, function: { name, arguments: text } }] });
}
export const reasoning = (text: string): object => delta({ reasoning_content: text });
export const finish = (reason: string): object => delta({}, reason);
export const usage = (prompt_tokens?: number, completion_tokens?: number): object => (
  { choices: [], usage: { prompt_tokens, completion_tokens } }
);
/** Ends a stream there, with no finish. */
export const CUT: object = {};
/** Keeps a stream open until its reader hangs up. */
export const HANG: Promise<never> = new Promise(() => {});

export function refusal(status: number, headers: HeadersInit = {}): Response {
  return Response.json({ error: { message: `status ${status}` } }, { status, headers });
}

/** What a hosted provider would refuse a prompt for. */
function faultsIn({ messages }: Sent): string[] {
  const faults = [];
  const seen = new Set<string>();
  let open: string[] = [];
  for (
    const { role, tool_calls = [], tool_call_id } of [...messages, { role: "end", content: "" }]
  ) {
    if (role === "tool") {
      if (open.shift() !== tool_call_id) faults.push(`a stray result for ${tool_call_id}`);
      continue;
    }
    faults.push(...open.map((id) => `no result for ${id}`));
    open = tool_calls.map(({ id }) => id);
    for (const { id, function: { name, arguments: input } } of tool_calls) {
      if (seen.has(id)) faults.push(`the id ${id} twice`);
      if (!/^[\w-]{1,64}$/.test(name)) faults.push(`the name ${name}`);
      if (!input.startsWith("{")) faults.push(`the input ${input}`);
      seen.add(id);
    }
  }
  return faults;
}

/** Serves a script. A stream that names no finish or usage gets "stop", and 10 and 5 tokens. */
export function serveScript(script: Script) {
  const requests: Sent[] = [];
  const faults: string[] = [];
  const counts = { hangUps: 0 };
  const closing = Promise.withResolvers<void>();

  function streamOf(chunks: Chunk[], isOpenAI: boolean): ReadableStream<Uint8Array> {
    const text = JSON.stringify(chunks);
    const queue = !isOpenAI ? [...chunks] : [
      ...chunks,
      ...text.includes("finish_reason") ? [] : [finish("stop")],
      ...text.includes('"usage"') ? [] : [usage(10, 5)],
    ];
    let isOpen = true;
    return new ReadableStream({
      async pull(controller) {
        let chunk = queue.shift();
        for (; chunk instanceof Promise; chunk = queue.shift()) {
          await Promise.race([chunk, closing.promise]);
        }
        if (!isOpen) return;
        if (chunk === undefined || chunk === CUT) return controller.close();
        const event = typeof chunk === "string" ? delta({ content: chunk }) : chunk;
        controller.enqueue(new TextEncoder().encode(`data: ${JSON.stringify(event)}\n\n`));
      },
      cancel() {
        isOpen = false;
        counts.hangUps++;
      },
    });
  }

  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, async (request) => {
    const sent: Sent | undefined = await request.json().catch(() => {});
    if (!sent) return refusal(400);
    const isOpenAI = request.url.endsWith("/chat/completions");
    const index = requests.push(sent) - 1;
    if (isOpenAI) faults.push(...faultsIn(sent));
    const answer = typeof script === "function" ? script(sent) : script[index];
    if (!answer) faults.push(`request ${index + 1}, which is past the script`);
    if (!Array.isArray(answer)) return answer ?? refusal(400);
    const headers = { "content-type": "text/event-stream" };
    return new Response(streamOf(answer, isOpenAI), { headers });
  });

  return {
    url: `http://127.0.0.1:${server.addr.port}/v1`,
    requests,
    counts,
    async [Symbol.asyncDispose]() {
      closing.resolve();
      await server.shutdown();
      assertEquals(faults, [], "the provider would have refused a prompt");
    },
  };
}

const settings = { name: "scripted", includeUsage: true, supportsStructuredOutputs: true };

/** Each provider, for a server's address. */
export const providers = {
  "openai-compatible 3": (baseURL: string): LanguageModel =>
    createOpenAICompatible({ ...settings, baseURL })("scripted"),
  "openai-compatible 2": (baseURL: string): LanguageModel =>
    createOpenAICompatible2({ ...settings, baseURL })("scripted"),
};

export function anthropic(baseURL: string): LanguageModel {
  return createAnthropic({ baseURL, apiKey: "scripted" })("claude-sonnet-4-5");
}
