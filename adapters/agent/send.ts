/**
 * Checks what is passed to the `send` event or the `SEND` requirement.
 *
 * @module
 */
import { t } from "../../mod.ts";
import { findFilesProblem, toStoredFile } from "./files.ts";
import { indexOfUserMessage } from "./messages.ts";
import type { AgentSchema } from "./schema.ts";
import { isMessageWaiting, type TurnFacts } from "./state.ts";
import type { FileInput } from "./transcript.ts";
import { Turn } from "./turn.ts";

/** The payload of `send`. */
export interface SendPayload {
  text: string;
  files?: FileInput[];
  id?: string;
  replace?: string;
}

const BLANK = "expected more than blanks";
const MAX_ID_LENGTH = 200;

/** The schema of `send`. A durable system checks it before the event is stored. */
export function createSendFields(): AgentSchema["events"]["send"] {
  const id = t.string().refine(isValidId, `expected 1 to ${MAX_ID_LENGTH} characters`).optional();
  return {
    // An empty text is allowed beside files, which this field cannot see.
    text: t.string().refine((text) => text === "" || text.trim() !== "", BLANK),
    files: t.array<FileInput>().refine(
      (files) => !findFilesProblem(files),
      "expected at most 20 files of 3 MB in all, each { mediaType, data } with base64 or bytes, " +
        "or { mediaType, url } with an absolute URL",
    ).optional(),
    id,
    replace: id,
  };
}

/** Whether a value can be a message's id. */
export function isValidId(id: unknown): id is string {
  return typeof id === "string" && id.length > 0 && id.length <= MAX_ID_LENGTH;
}

/** Why a message's text and files cannot be sent, or `undefined` if they can. */
export function findContentProblem({ text, files = [] }: SendPayload): string | undefined {
  const filesProblem = findFilesProblem(files);
  if (filesProblem) return `"files": ${filesProblem}`;
  if (typeof text !== "string") return '"text": expected a string';
  // Providers refuse blank text, so one such message would fail every later turn.
  if (text.trim() === "" && files.length === 0) return `"text": ${BLANK}`;
}

/** Why a message cannot be sent to this conversation, or `undefined` if it can. */
export function findSendProblem(facts: TurnFacts, payload: SendPayload): string | undefined {
  const { replace } = payload;
  if (replace !== undefined && !hasUserMessage(facts, replace)) {
    return `"replace": no message from the user has the id "${replace}"`;
  }
  return findContentProblem(payload);
}

/** Adds a checked message. One whose `id` is there already was delivered twice, and is ignored. */
export function addMessage(facts: TurnFacts, payload: SendPayload, kind: "guard" | "queued"): void {
  const { text, id, replace } = payload;
  if (id !== undefined && id !== replace && hasUserMessage(facts, id)) return;
  const files = payload.files?.length ? payload.files.map(toStoredFile) : undefined;
  Turn.update(facts, (turn) => turn.send({ text, files, id, replace }, kind));
}

/** Whether a message from the user is in the transcript, or is waiting to join it. */
export function hasUserMessage(facts: Pick<TurnFacts, "messages" | "turn">, id: string): boolean {
  return isMessageWaiting(facts, id) || indexOfUserMessage(facts.messages, id) >= 0;
}
