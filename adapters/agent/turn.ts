/**
 * The agent's state machine. All that is left to do is a list of jobs in one fact: constraints
 * require them, and events and resolvers end them through `Turn`. Nothing else changes that list,
 * which is why a call has one result, and why a model step waits until every call has it.
 *
 * @module
 */
import { failure } from "./failure.ts";
import type { AgentError, Message, Outcome, Usage } from "./transcript.ts";

/** The id of the agent's own thread. A delegate's has the id of the call that started it. */
export const MAIN = "main";

/** No tokens. */
export const NO_USAGE: Usage = { inputTokens: 0, outputTokens: 0 };

/** Something that a thread waits for. */
export interface Job {
  /** A call's id, or else a number as text. */
  id: string;
  /**
   * What it waits for. A message is at its `guard`, then `queued`. A call waits for `approval`, then
   * its `tool` or `delegate`. It is `started` once a tool that is never cancelled has begun.
   */
  kind: "guard" | "queued" | "model" | "approval" | "tool" | "started" | "delegate";
  /** The id of its thread. */
  thread: string;
  /** Whose it is: `""`, or a delegate's path such as `"billing/"`. */
  agent: string;
  /** A call's tool. */
  tool?: string;
  /** A call's checked input, or a message's text. */
  input?: unknown;
  /** The attempt that last began. */
  attempt?: number;
  /** How often it has begun again, after a crash or a reload. */
  restarts?: number;
  /** Whether `stop()` came after this message, which then gets no reply. */
  isStopped?: boolean;
}

/** The progress of the agent or of one delegate. */
export interface Thread {
  /** Whose it is, as in a job. */
  agent: string;
  /** A delegate's transcript. The agent's own is `facts.messages`. */
  messages: Message[];
  /** How many steps the model has taken in this turn. */
  steps: number;
  /** How it ended. Until then it wants the model again whenever it has no job. */
  outcome: Outcome | null;
  /** What a delegate did that cannot be cancelled. Its caller must hear of it, however it ends. */
  acts: string[];
}

/** What an agent is in the middle of. Read it through the derivations. */
export interface TurnState {
  /** What is left to do. */
  jobs: Job[];
  /** The agent and its live delegates, by id. */
  threads: Record<string, Thread>;
  /** Why a message was turned away, until the next is sent. */
  refusal: AgentError | null;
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

function newThread(agent: string, outcome: Outcome | null): Thread {
  return { agent, messages: [], steps: 0, outcome, acts: [] };
}

/** The state of an agent that has done nothing. */
export function initialTurn(): TurnState {
  return { jobs: [], threads: { [MAIN]: newThread("", {}) }, refusal: null, count: 0 };
}

/** The job with that id as it is now, unless it has ended. */
export function jobOf(facts: TurnFacts, id: string): Job | undefined {
  return facts.turn.jobs.find((job) => job.id === id);
}

/** The jobs of these kinds. */
export function jobsOf(facts: TurnFacts, ...kinds: Job["kind"][]): Job[] {
  return facts.turn.jobs.filter((job) => kinds.includes(job.kind));
}

const isMessage = (job: Job) => job.kind === "guard" || job.kind === "queued";

/** A model that takes a call for undone makes it again, under a new key. */
function withDoubt({ attempt }: Job, outcome: Outcome | null): Outcome | null {
  const error = outcome?.error;
  return attempt && error && /^(STOPPED|TIMEOUT|CRASH_LOOP|UNKNOWN_TOOL)$/.test(error.code)
    ? failure(error.code, `${error.message} It may have taken effect.`)
    : outcome;
}

/** One change to an agent's facts. It works on a copy, so that no half-made state is ever seen. */
export class Turn {
  readonly #facts: TurnFacts;
  readonly #state: TurnState;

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
    this.#state = { ...turn, jobs: [...turn.jobs], threads: { ...turn.threads } };
  }

  /** Takes a message from the user. */
  send(text: string, kind: "guard" | "queued"): void {
    this.#state.refusal = null;
    if (this.#state.threads[MAIN].outcome) this.#set(MAIN, { outcome: {} });
    this.add(MAIN, { kind, input: text });
  }

  /** Ends every job that can be ended, and has no thread go on. */
  stop(): void {
    const { jobs, threads } = this.#state;
    const stopped = failure("STOPPED", "This was stopped before it had finished.");
    for (const id in threads) {
      this.#set(id, { outcome: threads[id].outcome ?? (id === MAIN ? {} : stopped) });
    }
    for (const job of jobs) {
      if (isMessage(job)) this.move(job, { isStopped: true });
      else if (job.kind !== "started" && job.kind !== "delegate") this.end(job, stopped);
    }
  }

  /** Forgets the conversation. A tool that cannot be cancelled goes on, in no thread. */
  reset(): void {
    this.stop();
    const jobs = this.#state.jobs.filter((job) => job.kind === "started")
      .map((job) => ({ ...job, thread: "" }));
    Object.assign(this.#state, initialTurn(), { jobs, count: this.#state.count });
    this.#facts.messages = [];
  }

  /** Gives a thread a job. */
  add(thread: string, job: Pick<Job, "kind"> & Partial<Job>): Job {
    const state = this.#state;
    const added = {
      id: job.id ?? `${++state.count}`,
      thread,
      agent: state.threads[thread].agent,
      ...job,
    };
    state.jobs = [...state.jobs, added];
    if (job.kind === "delegate") {
      state.threads[added.id] = newThread(`${added.agent}${job.tool}/`, null);
      this.append(added.id, { role: "user", text: job.input as string });
    }
    return added;
  }

  /** Changes a job, which keeps its place. */
  move({ id }: Job, changes: Partial<Job>): void {
    const state = this.#state;
    state.jobs = state.jobs.map((job) => job.id === id ? { ...job, ...changes } : job);
  }

  /** Ends a job. A model step that has no outcome leaves its thread open for the next. */
  end(job: Job, outcome: Outcome | null): void {
    const state = this.#state;
    const { id, kind, tool } = job;
    const thread = state.threads[job.thread];
    state.jobs = state.jobs.filter((other) => other.id !== id);
    if (kind === "model") {
      this.charge(job);
      if (job.thread === MAIN) this.#facts.draft = "";
      this.#set(job.thread, { steps: thread.steps + 1, outcome: thread.outcome ?? outcome });
    } else if (isMessage(job)) {
      state.refusal = outcome?.error ?? state.refusal;
    } else if (thread) {
      outcome = withDoubt(job, outcome);
      this.append(job.thread, { role: "tool", id, tool: tool!, ...outcome });
      if (kind === "started") this.#note(job.thread, [JSON.stringify({ tool, ...outcome })]);
    }
  }

  /** Adds to a thread's transcript. */
  append(id: string, message: Message): void {
    if (id === MAIN) this.#facts.messages = [...this.#facts.messages, message];
    else this.#set(id, { messages: [...this.#state.threads[id].messages, message] });
  }

  /** Notes what a step has used so far, as far as is known. */
  estimate({ id }: Job, used: Usage): void {
    this.#facts.streaming = { ...this.#facts.streaming, [id]: used };
  }

  /** Moves what a step has used so far into `usage`, for good. */
  charge({ id }: Job): void {
    const facts = this.#facts;
    const { [id]: used, ...others } = facts.streaming;
    if (!used) return;
    facts.streaming = others;
    facts.usage = {
      inputTokens: facts.usage.inputTokens + used.inputTokens,
      outputTokens: facts.usage.outputTokens + used.outputTokens,
    };
  }

  #set(id: string, changes: Partial<Thread>): void {
    const { threads } = this.#state;
    threads[id] = { ...threads[id], ...changes };
  }

  #note(id: string, acts: string[]): void {
    if (id !== MAIN) this.#set(id, { acts: [...this.#state.threads[id].acts, ...acts] });
  }

  /** Gives a thread its next step if it waits for nothing. Says whether it has ended instead. */
  #advance(id: string): boolean {
    const state = this.#state;
    const ownJobs = () => state.jobs.filter((job) => job.thread === id && !isMessage(job));
    for (const job of ownJobs()) {
      // Whoever writes instead of deciding would otherwise wait for an answer for ever.
      if (job.kind === "approval" && state.jobs.some(({ kind }) => kind === "queued")) {
        this.end(job, failure("DENIED", "The user sent a new message instead of approving this."));
      } else if (job.kind === "delegate" && this.#advance(job.id)) this.#endDelegate(job);
    }
    if (ownJobs().length) return false;
    if (id === MAIN) this.#deliver();
    if (state.threads[id].outcome) return true;
    this.add(id, { kind: "model" });
    return false;
  }

  #endDelegate(job: Job): void {
    const { threads } = this.#state;
    const { outcome, acts } = threads[job.id];
    const { error } = outcome!;
    delete threads[job.id];
    this.#note(job.thread, acts);
    this.end(
      job,
      error && acts.length ? failure(error.code, `${error.message} It had run: ${acts}`) : outcome,
    );
  }

  /** Moves messages into the transcript, in order, as far as the guards have passed them. */
  #deliver(): void {
    for (const job of this.#state.jobs.filter(isMessage)) {
      if (job.kind === "guard") break;
      this.end(job, null);
      this.append(MAIN, { role: "user", text: job.input as string });
      if (!job.isStopped) this.#set(MAIN, { steps: 0, outcome: null });
    }
  }
}
