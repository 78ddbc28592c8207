/**
 * The facts, derivations and events of an agent, as types.
 *
 * @module
 */
import type { Field, Fields, Loose, ModuleDef, None } from "../../mod.ts";
import type { LanguageModel } from "./model.ts";
import type { TurnState } from "./state.ts";
import type { AgentError, FileInput, Message, Usage } from "./transcript.ts";

/** What an agent is doing. While any call waits for approval, it is `"awaiting-approval"`. */
export type AgentStatus = "idle" | "working" | "awaiting-approval" | "failed";

/** A call that waits for `approve` or `deny`. */
export interface Approval {
  /** The call's id, which is what `approve` and `deny` take. */
  id: string;
  /** The tool's name. */
  tool: string;
  /** Exactly what the tool will run with. */
  input: unknown;
}

/** A call that is running, or is about to. */
export interface RunningCall extends Approval {
  /** The latest value that the tool has yielded, if the tool is a generator. */
  progress?: unknown;
}

/** The services of an agent that declares none: whatever was passed to `createSystem`. */
export type UndeclaredServices = Record<string, Field<Loose>>;

/** The schema of an agent with your facts `F` and services `V`, for `when` and `constraint` too. */
export type AgentSchema<
  F extends Fields = None,
  V extends Fields = UndeclaredServices,
  Answer = string,
> = {
  /** Yours, and the agent's. */
  facts: F & {
    /** The transcript. */
    messages: Field<Message[]>;
    /** The text so far of the step under way. */
    draft: Field<string>;
    /** The tokens that all steps have used. It never goes down. */
    usage: Field<Usage>;
    /** An estimate for each stream under way, which joins `usage` if it is cut short. */
    streaming: Field<Record<string, Usage>>;
    /** What is left to do. */
    turn: Field<TurnState>;
  };
  /** The agent's. A fact of yours may take the name of either of the last two. */
  derivations:
    & {
      /** What the agent is doing. */
      status: Field<AgentStatus>;
      /** The calls that wait for a decision, those of delegates too. */
      approvals: Field<Approval[]>;
      /** The texts that were sent, and are not in the transcript yet. */
      queued: Field<string[]>;
      /** The last turn's final answer. */
      answer: Field<Answer | null>;
      /** Why the last turn failed, or a message was refused. */
      error: Field<AgentError | null>;
    }
    & Omit<{
      /** The calls that are running, those of delegates too. */
      runningCalls: Field<RunningCall[]>;
      /** The reasoning so far of the step under way. */
      reasoningDraft: Field<string>;
    }, keyof F>;
  /** The agent's. */
  events: {
    /** Sends a message. With `replace`, edits that message and drops all that followed it. */
    send: {
      text: Field<string>;
      files: Field<FileInput[] | undefined>;
      id: Field<string | undefined>;
      replace: Field<string | undefined>;
    };
    /** Drops the answer to the last message, and answers it again. */
    regenerate: None;
    /** Lets a call run. */
    approve: { id: Field<string> };
    /** Refuses a call, and tells the model why. */
    deny: { id: Field<string>; reason: Field<string | undefined> };
    /** Ends the turn. */
    stop: None;
    /** Ends the turn, and forgets the conversation. */
    reset: None;
  };
  /** Yours, and the model. */
  services: V & { model: Field<LanguageModel> };
};

/** An agent: a module like any other. */
export type Agent<F extends Fields = None, V extends Fields = UndeclaredServices, Answer = string> =
  ModuleDef<AgentSchema<F, V, Answer>>;
