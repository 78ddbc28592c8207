import { type Context, land } from "./job_resolver.ts";
import type { LanguageModel, ModelCall, StreamPart } from "./model.ts";
import type { Reply } from "./reply.ts";
import { type Job, NO_USAGE } from "./turn.ts";

/** How often a stream's progress is stored, and so how often a durable agent's `watch` sees it. */
const COMMIT_MS = 200;

/** Calls a model and reads its stream into `reply`, keeping the draft and the usage up to date. */
export async function stream(
  model: LanguageModel,
  call: ModelCall,
  reply: Reply,
  { job, context, hasDraft }: { job: Job; context: Context; hasDraft: boolean },
): Promise<void> {
  const { facts, signal } = context;
  const show = () => {
    facts.streaming = { ...facts.streaming, [job.id]: reply.usage };
    if (hasDraft) facts.draft = reply.text;
  };
  let timer: ReturnType<typeof setTimeout> | undefined;
  let committed = reply.usage;
  /** Commits at once if there is news, and then not again for a while. */
  const store = () => {
    timer = undefined;
    if (committed === (committed = reply.usage)) return;
    context.commit();
    timer = setTimeout(store, COMMIT_MS);
  };
  let reader: ReadableStreamDefaultReader<object> | undefined;
  // A model that ignores the signal must not be read on. A stream that has failed rejects this.
  const hangUp = () => reader?.cancel().catch(() => {});
  signal.addEventListener("abort", hangUp);

  try {
    reader = (await model.doStream({ ...call, abortSignal: signal })).stream.getReader();
    while (!signal.aborted && !reply.finishReason) {
      const { done, value } = await reader.read();
      if (done || signal.aborted) break;
      const { usage } = reply;
      reply.add(value as StreamPart);
      if (usage === reply.usage) continue;
      facts.$store.batch(show);
      if (!timer) store();
    }
    if ((reply.finishReason ?? "error") === "error") throw new Error("its stream ended early");
  } catch (error) {
    reply.text = "";
    // A request that was turned away has cost nothing.
    if (!reader) reply.usage = NO_USAGE;
    throw error;
  } finally {
    clearTimeout(timer);
    hangUp();
    land(context, job, (turn) => (show(), turn.charge(job)));
  }
}
