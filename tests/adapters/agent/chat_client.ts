// The real `Chat` of `useChat`, whose requests go straight to `chatResponse`.
import { assertEquals } from "@std/assert";
import { Chat as Chat7 } from "@ai-sdk/react";
import * as ai7 from "ai";
import * as ai6 from "ai-6";
import { Chat as Chat6 } from "ai-react-3";
import { type Agent, chatResponse, type ChatResponseOptions } from "@setpoint/core/agent";
import { durableSystems } from "@setpoint/core/kv";
import { harness } from "../../support/harness.ts";
import { atRest, openKv } from "../kv/support.ts";
import { type Loose, scriptedModel } from "./scripted.ts";

const API = "http://127.0.0.1/api/chat";
const SDKS: Record<string, Loose> = {
  "ai 6": { ...ai6, Chat: Chat6 },
  "ai 7": { ...ai7, Chat: Chat7 },
};

/** A durable agent behind `chatResponse`. Its one chat has the id "a". */
export async function serveChat(
  agent: unknown,
  script: Parameters<typeof scriptedModel>[0] = [],
  { sdk = SDKS["ai 7"], ...options }: Partial<ChatResponseOptions> & { sdk?: Loose } = {},
) {
  const kv = await openKv();
  const model = scriptedModel(script);
  const { errors, errorBoundary } = harness();
  const chats = durableSystems(kv, {
    module: agent as Agent,
    prefix: ["test"],
    services: { model },
    errorBoundary,
  });

  async function fetch(url: string, init?: RequestInit) {
    const response = await chatResponse(chats, new Request(url, init), {
      id: (id) => id,
      ...options,
    });
    const body = response.body?.pipeThrough(new TransformStream(), { signal: init?.signal! });
    return new Response(body, response);
  }
  const request = (path: string, init?: RequestInit) => fetch(API + path, init);
  const history = async () => await (await request("/a")).json();

  return {
    chats,
    errors,
    requests: model.requests,
    request,
    history,
    facts: async () => (await chats.read("a"))!.facts,
    post: (body: unknown, type = "application/json") =>
      request("", {
        method: "POST",
        headers: { "content-type": type },
        body: typeof body === "string" ? body : JSON.stringify(body),
      }),
    /** Opens a page, which loads the messages so far. */
    open: async (): Promise<Loose> =>
      new sdk.Chat({
        id: "a",
        messages: await sdk.validateUIMessages({ messages: await history() }).catch(async () => {
          assertEquals(await history(), [], "the SDK refuses these messages");
          return [];
        }),
        transport: new sdk.DefaultChatTransport({ api: API, fetch }),
        sendAutomaticallyWhen: sdk.lastAssistantMessageIsCompleteWithApprovalResponses,
      }),
    async [Symbol.asyncDispose]() {
      await atRest(kv);
      kv.close();
    },
  };
}

/** Adds a test for each major version of the SDK. */
export function chatTest(name: string, test: (serve: typeof serveChat) => Promise<void>) {
  for (const [label, sdk] of Object.entries(SDKS)) {
    Deno.test(`${name} (${label})`, () =>
      test((agent, script, options) => serveChat(agent, script, { ...options, sdk })));
  }
}

/** What a page would show: each message as a line. */
export function linesOf(messages: Loose[]): string[] {
  const describe = ({ type, text, state, url, providerMetadata }: Loose) => {
    if (type === "step-start" || providerMetadata?.setpoint.discarded) return [];
    if (type === "text") return text;
    return `[${type} ${text ?? state ?? url}]`;
  };
  return messages.map(({ role, parts }) => `${role}: ${parts.flatMap(describe).join(" ")}`);
}
