/**
 * What an agent is in the middle of, as it is stored in `facts.turn`.
 *
 * @module
 */
import type {
  AgentError,
  Message,
  Outcome,
  ReviewedCall,
  StoredFile,
  Usage,
} from "./transcript.ts";

/** The id of the agent's own thread. A delegate's thread has the id of the call that started it. */
export const MAIN = "main";

/** Something that a thread waits for: a user's message, a model step or a tool call. */
export interface Job {
  /** A call's id, or else a number as text. */
  id: string;
  /**
   * The stage that the job is at. A message is at its `guard`, then `queued`. A call waits for
   * `approval`, then for its `tool` or `delegate`. A tool that is never cancelled is `started` once
   * it has begun.
   */
  kind: "guard" | "queued" | "model" | "approval" | "tool" | "started" | "delegate";
  /** The id of the job's thread. */
  thread: string;
  /** The agent that the job belongs to: `""`, or a delegate's path such as `"billing/"`. */
  agent: string;
  /** A call's tool. */
  tool?: string;
  /** A call's checked input, or a message's text. */
  input?: unknown;
  /** A message's id and files, and the id of the message that it replaces. */
  message?: { id: string; files?: StoredFile[]; replace?: string };
  /** The number of the attempt that last began. */
  attempt?: number;
  /** How often the job has begun again, after a crash or a reload. */
  restarts?: number;
  /** Whether `stop()` came after this message, which then gets no reply. */
  isStopped?: boolean;
  /** Whether this call was approved. */
  isApproved?: boolean;
  /** Whether the provider runs this call, so that the agent only has to pass on the decision. */
  isProviderCall?: boolean;
  /** The latest value that this call's generator has yielded, or this step's reasoning so far. */
  progress?: unknown;
}

/** The progress of the agent or of one delegate. */
export interface Thread {
  /** The agent that the thread belongs to, as in a job. */
  agent: string;
  /** A delegate's transcript. The agent's own is `facts.messages`. */
  messages: Message[];
  /** How many steps the model has taken in this turn. */
  steps: number;
  /** How the thread ended. Until then, the thread gets a model step whenever it has no job. */
  outcome: Outcome | null;
  /** The results of a delegate's `"never"` tools, as JSON. Its caller is told, however it ends. */
  acts: string[];
  /** A delegate's finished calls that needed approval. They are kept with the delegate's result. */
  reviewedCalls?: ReviewedCall[];
}

/** What an agent is in the middle of. Read it through the derivations. */
export interface TurnState {
  /** What is left to do. */
  jobs: Job[];
  /** The agent and its running delegates, by id. */
  threads: Record<string, Thread>;
  /** Why a message was refused, until the next is sent. */
  refusal: AgentError | null;
  /** The id of the message that was refused. */
  refusedId?: string;
  /** The step that failed the turn, while `system.retry()` can run it again. */
  failedStep?: { id: string; idempotencyKey: string };
  /** The last number that was used as a job's id. */
  count: number;
}

/** The facts of every agent. */
export interface TurnFacts {
  messages: Message[];
  draft: string;
  usage: Usage;
  streaming: Record<string, Usage>;
  turn: TurnState;
}

/** A thread that has done nothing. */
export function createThread(agent: string, outcome: Outcome | null): Thread {
  return { agent, messages: [], steps: 0, outcome, acts: [] };
}

/** The state of an agent that has done nothing. */
export function initialTurn(): TurnState {
  return { jobs: [], threads: { [MAIN]: createThread("", {}) }, refusal: null, count: 0 };
}

/** The job with this id, unless it has ended. */
export function findJob({ turn }: Pick<TurnFacts, "turn">, id: string): Job | undefined {
  return turn.jobs.find((job) => job.id === id);
}

/** The jobs of these kinds. */
export function jobsOfKind({ turn }: Pick<TurnFacts, "turn">, ...kinds: Job["kind"][]): Job[] {
  return turn.jobs.filter((job) => kinds.includes(job.kind));
}

/** The reasoning so far of the agent's own step. A delegate's is not stored. */
export function reasoningDraftOf(facts: Pick<TurnFacts, "turn">): string {
  const step = jobsOfKind(facts, "model").find(({ thread }) => thread === MAIN);
  return step?.progress as string ?? "";
}

/** Whether a job is a user's message that is not in the transcript yet. */
export function isMessageJob(job: Job): boolean {
  return job.kind === "guard" || job.kind === "queued";
}

/** Whether a user's message, or an edit of it, has yet to join the transcript. */
export function isMessageWaiting({ turn }: Pick<TurnFacts, "turn">, id: string): boolean {
  return turn.jobs.some(({ message }) => message?.id === id);
}

/** The transcript of a thread. */
export function transcriptOf(facts: TurnFacts, threadId: string): Message[] {
  return threadId === MAIN ? facts.messages : facts.turn.threads[threadId].messages;
}
