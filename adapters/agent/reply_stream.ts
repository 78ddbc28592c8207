/**
 * Watches a durable agent, and streams the reply to one message as server-sent events.
 *
 * @module
 */
import { stringify } from "./json.ts";
import { indexOfUserMessage } from "./messages.ts";
import { findJob, isMessageWaiting, jobsOfKind, MAIN, reasoningDraftOf } from "./state.ts";
import type { UserMessage } from "./transcript.ts";
import { type ChatFacts, type ErrorText, replyEndOf, replyIdOf, toUiSteps } from "./ui_messages.ts";
import { type ClientProgress, ReplyWriter } from "./ui_writer.ts";

/** Which reply to stream. */
export interface ReplyTarget {
  /** The id of the user's message. */
  messageId: string;
  /** The revision that the message has, or will have once the request's event is applied. */
  revision: number;
  /** `turn.count` before the event was sent. A refusal from that time is an earlier request's. */
  jobCountBefore?: number;
  /** The approvals that the request has decided. The reply goes on once they are applied. */
  decidedIds?: string[];
  /** What the client has of the reply, if the client is to continue its message. */
  progress?: ClientProgress;
}

/** Subscribes to a chat's facts, and returns the way to unsubscribe. */
type WatchFacts = (listener: (facts: ChatFacts) => void) => () => void;

const HEADERS = {
  "content-type": "text/event-stream",
  "cache-control": "no-store",
  "x-vercel-ai-ui-message-stream": "v1",
  // Keeps nginx from holding the stream back.
  "x-accel-buffering": "no",
};

/** Proxies close a connection that stays silent, as one does while a slow tool runs. */
const KEEP_ALIVE_MS = 15_000;
/** How long a request's event may stay unapplied, as when no process serves the chats. */
const PICK_UP_MS = 60_000;

const UI_FINISH_REASONS = ["stop", "length", "content-filter", "tool-calls", "other"];

/** The response to one request of `useChat`. Closing it does not stop the turn. */
export class ReplyStream {
  readonly response: Response;
  readonly #errorText: ErrorText;
  readonly #encoder = new TextEncoder();
  #controller!: ReadableStreamDefaultController<Uint8Array>;
  #writer = new ReplyWriter((chunk) => this.#sendChunk(chunk));
  #cleanups: (() => void)[] = [];
  #isClosed = false;
  /** Whether the agent has been seen to take up the request. */
  #isPickedUp = false;
  /** Whether the latest facts leave the reply waiting for a guard, the model or a tool. */
  #isWorking = false;
  /** The id of the reply, once the user's message has been seen in the transcript. */
  #replyId: string | undefined;

  constructor(errorText: ErrorText) {
    this.#errorText = errorText;
    const body = new ReadableStream<Uint8Array>({
      start: (controller) => {
        this.#controller = controller;
      },
      cancel: () => this.#release(),
    });
    this.response = new Response(body, { headers: HEADERS });
  }

  /** Streams a reply until it ends, or waits for approval with nothing else left to do. */
  follow(watch: WatchFacts, target: ReplyTarget): void {
    this.#writer = new ReplyWriter((chunk) => this.#sendChunk(chunk), target.progress);
    const unwatch = watch((facts) => {
      try {
        if (!this.#isClosed) this.#update(facts, target);
      } catch (error) {
        this.fail("The reply could not be shown.");
        throw error;
      }
    });
    const keepAlive = setInterval(() => this.#sendLine(": keep-alive"), KEEP_ALIVE_MS);
    const deadline = setTimeout(() => {
      if (!this.#isPickedUp) this.fail("The agent has not taken up this request within a minute.");
    }, PICK_UP_MS);
    this.#cleanups = [unwatch, () => clearInterval(keepAlive), () => clearTimeout(deadline)];
  }

  /** Ends the stream with an error, which becomes the `error` of `useChat`. */
  fail(errorText: string): void {
    if (this.#isClosed) return;
    this.#writer.fail(errorText);
    this.#close();
  }

  /** Ends the stream with an error if the reply needs work, which the caller knows has failed. */
  failIfWorking(errorText: string): void {
    if (this.#isWorking) this.fail(errorText);
  }

  #update(facts: ChatFacts, target: ReplyTarget): void {
    this.#isWorking = false;
    const { messages, turn } = facts;
    const index = indexOfUserMessage(messages, target.messageId);
    const message = messages[index] as UserMessage | undefined;
    // If two edits of the message are waiting, the second one's reply is the one to show.
    const isHeldBack = !this.#replyId && isMessageWaiting(facts, target.messageId);
    const isDelivered = !isHeldBack && message && (message.revision ?? 0) >= target.revision;
    const replyId = isDelivered ? replyIdOf(messages, index) : undefined;
    // Another client has edited the message, or reset the chat.
    if (this.#replyId && this.#replyId !== replyId) return this.#finish();
    if (!replyId) return this.#awaitDelivery(facts, target);
    this.#replyId = replyId;

    this.#writer.writeSteps(replyId, toUiSteps(facts, index, this.#errorText));
    const isSuperseded = replyEndOf(messages, index) < messages.length;
    if (isSuperseded) return this.#finish();
    this.#writer.writeDrafts({ text: facts.draft, reasoning: reasoningDraftOf(facts) });

    const isUndecided = (id: string) => findJob(facts, id)?.kind === "approval";
    if (target.decidedIds?.some(isUndecided)) return;
    this.#isPickedUp = true;
    // A tool that has outlived a reset is in no thread, and is no part of this reply.
    this.#isWorking = jobsOfKind(facts, "model", "tool", "started").some(({ thread }) => thread);
    if (this.#isWorking) return;

    const error = turn.threads[MAIN].outcome?.error;
    if (error) return this.fail(this.#errorText(error));
    const lastStep = messages.slice(index).findLast((step) => step.role === "assistant");
    this.#finish(UI_FINISH_REASONS.find((reason) => reason === lastStep?.finishReason));
  }

  /** Waits while the message is in the inbox, at its guards or queued. Fails if it is turned away. */
  #awaitDelivery(facts: ChatFacts, { messageId, jobCountBefore = -1 }: ReplyTarget): void {
    const { turn } = facts;
    if (isMessageWaiting(facts, messageId)) {
      this.#isPickedUp = true;
      this.#isWorking = true;
    } else if (turn.refusal && turn.refusedId === messageId && turn.count > jobCountBefore) {
      this.fail(this.#errorText(turn.refusal));
    } else if (this.#isPickedUp) {
      this.fail("The message was refused, or the chat was reset.");
    }
  }

  #finish(finishReason?: string): void {
    this.#writer.finish(finishReason);
    this.#close();
  }

  #sendChunk(chunk: object): void {
    this.#sendLine(`data: ${stringify(chunk)}`);
  }

  #sendLine(line: string): void {
    this.#controller.enqueue(this.#encoder.encode(`${line}\n\n`));
  }

  #close(): void {
    this.#sendLine("data: [DONE]");
    this.#controller.close();
    this.#release();
  }

  #release(): void {
    this.#isClosed = true;
    for (const cleanup of this.#cleanups.splice(0)) cleanup();
  }
}
