/**
 * The agent's state machine. All that is left to do is a list of jobs in one fact: constraints
 * require the jobs, and events and resolvers end them through `Turn`. Nothing else changes that
 * list, which is why a call has one result, and why a model step waits until every call has it.
 *
 * @module
 */
import { failure } from "./failure.ts";
import { omitUndefined } from "./json.ts";
import { idAt, indexOfUserMessage } from "./messages.ts";
import {
  createThread,
  initialTurn,
  isMessageJob,
  type Job,
  MAIN,
  type Thread,
  type TurnFacts,
  type TurnState,
} from "./state.ts";
import type {
  Message,
  Outcome,
  ReviewedCall,
  StoredFile,
  ToolMessage,
  Usage,
  UserMessage,
} from "./transcript.ts";

/** A checked message from the user. */
export interface NewMessage {
  text: string;
  files?: StoredFile[];
  id?: string;
  /** The id of the message that this one takes the place of. */
  replace?: string;
}

/** How a job ended. A call's result may have more than an output. */
type JobResult = Omit<ToolMessage, "role" | "id" | "tool">;

/** In a delegate's error, what follows this is the results of its `"never"` tools. */
export const ACTS_HEADING = " It had run: ";

const STOPPED = failure("STOPPED", "This was stopped before it had finished.");
const SUPERSEDED = failure("DENIED", "The user sent a new message instead of approving this.");

/** The errors that can end a call after its tool has done its work. */
const INTERRUPTION_CODES = ["STOPPED", "TIMEOUT", "CRASH_LOOP", "UNKNOWN_TOOL"];

/** One change to an agent's facts. It works on a copy, so that no half-made state is ever seen. */
export class Turn {
  readonly #facts: TurnFacts;
  #state: TurnState;

  /** Applies `change`, and adds the jobs that follow from it. */
  static update(facts: TurnFacts, change: (turn: Turn) => void): void {
    const turn = new Turn(facts);
    change(turn);
    turn.#advance(MAIN);
    facts.turn = turn.#state;
  }

  private constructor(facts: TurnFacts) {
    const { turn } = facts;
    this.#facts = facts;
    this.#state = { ...turn, threads: { ...turn.threads } };
    // Any later change of `facts.turn` would wake the failed step's parked requirement.
    delete this.#state.failedStep;
  }

  /** Takes a message from the user. `kind` says whether input guards have to pass it first. */
  send({ text, files, id, replace }: NewMessage, kind: "guard" | "queued"): void {
    this.#state.refusal = null;
    delete this.#state.refusedId;
    if (this.#state.threads[MAIN].outcome) this.#updateThread(MAIN, { outcome: {} });
    const message = omitUndefined({ id: id ?? replace ?? this.#newMessageId(), files, replace });
    const job = this.addJob(MAIN, { kind: "guard", input: text, message });
    if (kind === "queued") this.acceptMessage(job);
  }

  /** Queues a message that no guard has refused. An edit stops the turn that it makes obsolete. */
  acceptMessage(job: Job): void {
    this.updateJob(job, { kind: "queued" });
    if (job.message?.replace !== undefined) this.#stopWork();
  }

  /** Drops the answer to the user's last message, and has the model answer again. */
  regenerate(): void {
    const lastWaiting = this.#state.jobs.findLast(isMessageJob);
    if (lastWaiting) {
      this.#stopWork();
      this.updateJob(lastWaiting, { isStopped: false });
      return;
    }
    const { messages } = this.#facts;
    const index = messages.findLastIndex(({ role }) => role === "user");
    if (index < 0) return;
    const { text, files } = messages[index] as UserMessage;
    this.send({ text, files, replace: idAt(messages, index) }, "queued");
  }

  /** Ends the turn. Messages that are waiting will join the transcript, and get no reply. */
  stop(): void {
    this.#stopWork();
    for (const job of this.#state.jobs.filter(isMessageJob)) {
      this.updateJob(job, { isStopped: true });
    }
  }

  /** Forgets the conversation. A tool that cannot be cancelled goes on, in no thread. */
  reset(): void {
    this.#stopWork();
    const started = this.#state.jobs.filter((job) => job.kind === "started");
    const jobs = started.map((job) => ({ ...job, thread: "" }));
    this.#state = { ...initialTurn(), jobs, count: this.#state.count };
    this.#facts.messages = [];
  }

  /** Lets a call that waits for approval go ahead. */
  approve(job: Job): void {
    if (job.isProviderCall) this.endJob(job, { output: { approved: true } });
    else this.updateJob(job, { kind: "tool", isApproved: true });
  }

  /** Gives a thread a job. */
  addJob(threadId: string, fields: Pick<Job, "kind"> & Partial<Job>): Job {
    const state = this.#state;
    if (fields.id === undefined) state.count++;
    const { agent } = state.threads[threadId];
    const job: Job = { id: String(state.count), thread: threadId, agent, ...fields };
    state.jobs = [...state.jobs, job];
    if (job.kind === "delegate") {
      state.threads[job.id] = createThread(`${agent}${job.tool}/`, null);
      this.append(job.id, { role: "user", id: job.id, text: job.input as string });
    }
    return job;
  }

  /** Changes a job, which keeps its place in the list. */
  updateJob({ id }: Job, changes: Partial<Job>): void {
    const state = this.#state;
    state.jobs = state.jobs.map((job) => job.id === id ? { ...job, ...changes } : job);
  }

  /** Ends a job. A model step that has no result leaves its thread open for the next step. */
  endJob(job: Job, result: JobResult | null): void {
    const state = this.#state;
    state.jobs = state.jobs.filter(({ id }) => id !== job.id);
    if (job.kind === "model") {
      this.#endStep(job, result);
    } else if (!isMessageJob(job)) {
      this.#endCall(job, result!);
    } else if (result?.error) {
      state.refusal = result.error;
      state.refusedId = job.message?.id;
    }
  }

  /** Ends a job whose resolver has failed for good, in the run that has this idempotency key. */
  failJob(job: Job, outcome: Outcome, idempotencyKey: string): void {
    this.endJob(job, outcome);
    const endsTurn = job.kind === "model" && job.thread === MAIN && this.#state.jobs.length === 0;
    if (endsTurn) this.#state.failedStep = { id: job.id, idempotencyKey };
  }

  /** Reopens a failed turn with the step that failed it. */
  retryStep(id: string): void {
    const { steps } = this.#state.threads[MAIN];
    this.#updateThread(MAIN, { steps: steps - 1, outcome: null });
    this.addJob(MAIN, { id, kind: "model" });
  }

  /** Adds a message to a thread's transcript. */
  append(threadId: string, message: Message): void {
    if (threadId === MAIN) {
      this.#facts.messages = [...this.#facts.messages, message];
    } else {
      const { messages } = this.#state.threads[threadId];
      this.#updateThread(threadId, { messages: [...messages, message] });
    }
  }

  /** Records what a step has used so far, as far as is known. */
  setEstimate({ id }: Job, used: Usage): void {
    this.#facts.streaming = { ...this.#facts.streaming, [id]: used };
  }

  /** Moves what a step has used so far into `usage` for good. */
  chargeEstimate({ id }: Job): void {
    const facts = this.#facts;
    const { [id]: used, ...others } = facts.streaming;
    if (!used) return;
    facts.streaming = others;
    facts.usage = {
      inputTokens: facts.usage.inputTokens + used.inputTokens,
      outputTokens: facts.usage.outputTokens + used.outputTokens,
    };
  }

  /** Empties the drafts, if this step is the one that writes them. */
  clearDrafts(step: Job): void {
    if (step.thread !== MAIN) return;
    this.#facts.draft = "";
    if (step.progress !== undefined) this.updateJob(step, { progress: undefined });
  }

  /** A transcript that was loaded from elsewhere may have the next id in it already. */
  #newMessageId(): string {
    let number = this.#state.count + 1;
    const taken = new Set(this.#facts.messages.map(({ id }) => id));
    for (const { message } of this.#state.jobs) taken.add(message?.id);
    while (taken.has(`user-${number}`)) number++;
    return `user-${number}`;
  }

  /** Ends every step and call that can be ended, and closes every thread. */
  #stopWork(): void {
    const { jobs, threads } = this.#state;
    for (const [id, thread] of Object.entries(threads)) {
      if (!thread.outcome) this.#updateThread(id, { outcome: id === MAIN ? {} : STOPPED });
    }
    for (const job of jobs) {
      const isStoppable = job.kind === "model" || job.kind === "approval" || job.kind === "tool";
      if (isStoppable) this.endJob(job, STOPPED);
    }
  }

  #endStep(job: Job, outcome: Outcome | null): void {
    const thread = this.#state.threads[job.thread];
    this.chargeEstimate(job);
    this.clearDrafts(job);
    this.#updateThread(job.thread, { steps: thread.steps + 1, outcome: thread.outcome ?? outcome });
  }

  #endCall(job: Job, given: JobResult): void {
    // A tool that has outlived a reset has no thread to report to.
    if (!this.#state.threads[job.thread]) return;
    const { id, input } = job;
    const tool = job.tool!;
    const result = warnOfPossibleEffect(job, given);
    this.append(job.thread, { role: "tool", id, tool, ...result });

    const outcome = omitUndefined({ output: result.output, error: result.error });
    const acts = job.kind === "started" ? [JSON.stringify({ tool, ...outcome })] : [];
    const wasReviewed = job.kind === "approval" || job.isApproved;
    this.#recordForCaller(job.thread, acts, wasReviewed ? [{ id, tool, input, ...outcome }] : []);
  }

  #endDelegate(job: Job): void {
    const { outcome, acts, reviewedCalls = [] } = this.#state.threads[job.id];
    delete this.#state.threads[job.id];
    this.#recordForCaller(job.thread, acts, reviewedCalls);
    let result: JobResult = outcome!;
    if (result.error && acts.length > 0) {
      result = failure(result.error.code, result.error.message + ACTS_HEADING + acts);
    }
    this.endJob(job, reviewedCalls.length > 0 ? { ...result, reviewedCalls } : result);
  }

  /** Keeps what must outlast a delegate's transcript, which is dropped when the delegate ends. */
  #recordForCaller(threadId: string, acts: string[], reviewedCalls: ReviewedCall[]): void {
    if (threadId === MAIN) return;
    const thread = this.#state.threads[threadId];
    this.#updateThread(threadId, {
      acts: [...thread.acts, ...acts],
      reviewedCalls: [...thread.reviewedCalls ?? [], ...reviewedCalls],
    });
  }

  #updateThread(id: string, changes: Partial<Thread>): void {
    const { threads } = this.#state;
    threads[id] = { ...threads[id], ...changes };
  }

  /** Gives a thread its next step if it waits for nothing. Returns whether the thread has ended. */
  #advance(threadId: string): boolean {
    const state = this.#state;
    const openJobs = () =>
      state.jobs.filter((job) => job.thread === threadId && !isMessageJob(job));
    const hasQueuedMessage = state.jobs.some(({ kind }) => kind === "queued");
    for (const job of openJobs()) {
      // A user who writes instead of deciding would otherwise wait for an answer for ever.
      if (job.kind === "approval" && hasQueuedMessage) this.endJob(job, SUPERSEDED);
      if (job.kind === "delegate" && this.#advance(job.id)) this.#endDelegate(job);
    }
    if (openJobs().length > 0) return false;
    if (threadId === MAIN) this.#deliverMessages();
    if (state.threads[threadId].outcome) return true;
    this.addJob(threadId, { kind: "model" });
    return false;
  }

  /** Moves messages into the transcript, in order, as far as the guards have passed them. */
  #deliverMessages(): void {
    for (const job of this.#state.jobs.filter(isMessageJob)) {
      if (job.kind === "guard") break;
      const { id = this.#newMessageId(), files, replace } = job.message ?? {};
      const revision = replace === undefined ? undefined : this.#dropFrom(replace);
      const text = job.input as string;
      this.endJob(job, null);
      this.append(MAIN, omitUndefined({ role: "user", id, text, files, revision }));
      if (!job.isStopped) this.#updateThread(MAIN, { steps: 0, outcome: null });
      else if (replace !== undefined) this.#updateThread(MAIN, { outcome: {} });
    }
  }

  /** Drops a user's message and all that followed it. Returns the revision of its replacement. */
  #dropFrom(id: string): number {
    const { messages } = this.#facts;
    const index = indexOfUserMessage(messages, id);
    // An earlier edit may have dropped the message already.
    if (index < 0) return 1;
    this.#facts.messages = messages.slice(0, index);
    const { revision = 0 } = messages[index] as UserMessage;
    return revision + 1;
  }
}

/** A model that believes that a call did nothing makes the call again, under a new key. */
function warnOfPossibleEffect(job: Job, result: JobResult): JobResult {
  const { error } = result;
  if (!job.attempt || !error || !INTERRUPTION_CODES.includes(error.code)) return result;
  return failure(error.code, `${error.message} It may have taken effect.`);
}
