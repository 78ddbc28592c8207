import { z } from "zod";
import type {
  AgentError,
  AgentStatus,
  Approval,
  LanguageModel,
  Message,
} from "@setpoint/core/agent";
import { durableSystems } from "@setpoint/core/kv";
import { BUDGET, support } from "./agent.ts";
import type { shopIn } from "./shop.ts";

/** What the page is told of a conversation. */
export interface View {
  model: string | null;
  budget: number;
  tokens: number;
  status: AgentStatus;
  messages: Message[];
  draft: string;
  queued: string[];
  approvals: Approval[];
  error: AgentError | null;
}

const ChatEvent = z.discriminatedUnion("type", [
  z.object({ type: z.literal("send"), text: z.string().trim().min(1).max(2000) }),
  z.object({ type: z.enum(["approve", "deny"]), id: z.string().max(100) }),
  z.object({ type: z.literal("stop") }),
]);

/** What the page may send. */
export type ChatEvent = z.infer<typeof ChatEvent>;

/** The conversations in `kv`, and their HTTP API. `modelName` is `null` for the scripted model. */
export function createApp(
  kv: Deno.Kv,
  services: ReturnType<typeof shopIn> & { model: LanguageModel },
  modelName: string | null,
) {
  const chats = durableSystems(kv, {
    module: support,
    prefix: ["support"],
    services,
    leaseMs: 3000,
    tags: (_, { status }) => [status],
  });

  function follow(id: string): Response {
    let stop: () => void;
    const events = new ReadableStream<string>({
      start(controller) {
        stop = chats.watch(id, (state) => {
          const { messages = [], draft = "", usage, streaming = {} } = state?.facts ?? {};
          const { status = "idle", queued = [], approvals = [], error = null } = state?.derived ??
            {};
          const tokens = [...usage ? [usage] : [], ...Object.values(streaming)]
            .reduce((total, used) => total + used.inputTokens + used.outputTokens, 0);
          const chat = { status, messages, draft, queued, approvals, error };
          const view: View = { model: modelName, budget: BUDGET, tokens, ...chat };
          controller.enqueue(`retry: 500\ndata: ${JSON.stringify(view)}\n\n`);
        });
      },
      cancel: () => stop(),
    });
    const headers = { "content-type": "text/event-stream", "cache-control": "no-store" };
    return new Response(events.pipeThrough(new TextEncoderStream()), { headers });
  }

  async function receive(id: string, request: Request): Promise<Response> {
    // Another site's form cannot send this type, so it cannot approve a refund.
    const isJson = request.headers.get("content-type") === "application/json";
    const event = ChatEvent.safeParse(isJson && await request.json().catch(() => null));
    if (!event.success) return new Response(z.prettifyError(event.error), { status: 400 });
    await chats.send(id, event.data);
    return new Response(null, { status: 202 });
  }

  async function handle(request: Request): Promise<Response> {
    const { pathname } = new URL(request.url);
    if (pathname === "/api/waiting") {
      return Response.json((await chats.list({ tag: "awaiting-approval" })).ids);
    }
    const id = pathname.match(/^\/api\/chats\/([\w-]{1,64})$/)?.[1];
    if (!id) return new Response("Not found", { status: 404 });
    return request.method === "POST" ? receive(id, request) : follow(id);
  }

  return { chats, handle };
}
