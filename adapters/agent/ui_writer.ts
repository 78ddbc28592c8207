import { isToolPart, type UiPart, type UiToolPart } from "./ui_messages.ts";

/** How much of a reply a client has, when it asks for the rest. */
export interface ClientProgress {
  stepCount: number;
  toolCallIds: string[];
}

type TextType = "text" | "reasoning";

const TEXT_TYPES = ["reasoning", "text"] as const;

/** The stream of `ai` 6 cannot take text back, so text that came to nothing is marked with this. */
const DISCARDED = { setpoint: { discarded: true } };

/**
 * Writes one reply as the chunks of the AI SDK's UI message stream. It is given the whole reply each
 * time, which may have moved on by any amount, and writes what the client does not have yet.
 */
export class ReplyWriter {
  readonly #send: (chunk: object) => void;
  #messageId: string | undefined;
  #hasStarted = false;
  /** How many finished steps the client has. */
  #stepCount: number;
  #isStepOpen = false;
  /** Whether the open step was begun for a draft, and is not among the finished steps yet. */
  #hasDraftStep = false;
  /** The text that the client has of the draft step. */
  #shown = { text: "", reasoning: "" };
  #openBlockIds: Partial<Record<TextType, string>> = {};
  #blockCount = 0;
  /** The last state that was written of each call that the client has. */
  readonly #toolStates = new Map<string, string>();

  constructor(send: (chunk: object) => void, progress?: ClientProgress) {
    this.#send = send;
    this.#stepCount = progress?.stepCount ?? 0;
    for (const id of progress?.toolCallIds ?? []) this.#toolStates.set(id, "");
  }

  /** Writes the news in the finished steps. */
  writeSteps(messageId: string, steps: UiPart[][]): void {
    this.#messageId = messageId;
    for (const [index, parts] of steps.entries()) {
      if (index >= this.#stepCount) this.#writeNewStep(parts);
      else for (const part of parts.filter(isToolPart)) this.#writeToolPart(part);
    }
  }

  /** Writes the news in the step under way. */
  writeDrafts(drafts: Record<TextType, string>): void {
    for (const type of TEXT_TYPES) {
      const draft = drafts[type];
      // A step that is tried again starts from nothing, and may well write the same text.
      if (this.#shown[type].startsWith(draft)) continue;
      if (!this.#hasDraftStep) this.#startStep();
      this.#hasDraftStep = true;
      this.#discardUnlessPrefixOf(type, draft);
      this.#appendText(type, draft.slice(this.#shown[type].length));
      this.#shown[type] = draft;
    }
  }

  /** Ends the reply. */
  finish(finishReason?: string): void {
    this.#closeStep();
    this.#write({ type: "finish", finishReason });
  }

  /** Ends the reply with an error. A client that has been sent nothing gets no empty message. */
  fail(errorText: string): void {
    this.#closeStep();
    this.#send({ type: "error", errorText });
  }

  #writeNewStep(parts: UiPart[]): void {
    if (!this.#hasDraftStep) this.#startStep();
    for (const type of TEXT_TYPES) {
      const texts = parts.map((part) => part.type === type ? part.text : "");
      this.#discardUnlessPrefixOf(type, texts.join(""));
    }
    for (const part of parts) {
      if (isToolPart(part)) this.#writeToolPart(part);
      else if (part.type === "text" || part.type === "reasoning") this.#writeRest(part);
      else this.#write(part);
    }
    for (const type of TEXT_TYPES) this.#closeBlock(type);
    this.#hasDraftStep = false;
    this.#stepCount++;
  }

  /** Writes as much of a finished part as the client has not had as a draft. */
  #writeRest({ type, text }: { type: TextType; text: string }): void {
    const rest = text.slice(this.#shown[type].length);
    this.#shown[type] = this.#shown[type].slice(text.length);
    if (rest === "") return;
    this.#appendText(type, rest);
    this.#closeBlock(type);
  }

  #writeToolPart(part: UiToolPart): void {
    const { type, toolCallId, input, state, output, preliminary, providerExecuted } = part;
    if (!this.#toolStates.has(toolCallId)) {
      const toolName = type.slice("tool-".length);
      this.#write({ type: "tool-input-available", toolCallId, toolName, input, providerExecuted });
      if (part.approval) {
        this.#write({ type: "tool-approval-request", toolCallId, approvalId: toolCallId });
      }
    }
    // Progress changes without a change of state, and so does a provider's call that was approved.
    const mayChange = preliminary || providerExecuted;
    const summary = mayChange ? JSON.stringify([state, output]) : state;
    if (this.#toolStates.get(toolCallId) === summary) return;
    this.#toolStates.set(toolCallId, summary);

    if (state === "output-available") {
      this.#write({ type: "tool-output-available", toolCallId, output, preliminary });
    } else if (state === "output-error") {
      this.#write({ type: "tool-output-error", toolCallId, errorText: part.errorText });
    } else if (state === "output-denied") {
      this.#write({ type: "tool-output-denied", toolCallId });
    }
  }

  #startStep(): void {
    this.#closeStep();
    this.#write({ type: "start-step" });
    this.#isStepOpen = true;
  }

  /** A block that is still open is the draft of a step that was stopped or has failed. */
  #closeStep(): void {
    for (const type of TEXT_TYPES) this.#closeBlock(type, DISCARDED);
    if (this.#isStepOpen) this.#write({ type: "finish-step" });
    this.#isStepOpen = false;
  }

  #discardUnlessPrefixOf(type: TextType, text: string): void {
    if (text.startsWith(this.#shown[type])) return;
    this.#closeBlock(type, DISCARDED);
    this.#shown[type] = "";
  }

  #appendText(type: TextType, delta: string): void {
    // A page shows that the model is thinking for as long as the reasoning is open.
    if (type === "text") this.#closeBlock("reasoning");
    if (!this.#openBlockIds[type]) {
      this.#blockCount++;
      this.#openBlockIds[type] = `${type}-${this.#blockCount}`;
      this.#write({ type: `${type}-start`, id: this.#openBlockIds[type] });
    }
    this.#write({ type: `${type}-delta`, id: this.#openBlockIds[type], delta });
  }

  #closeBlock(type: TextType, providerMetadata?: object): void {
    const id = this.#openBlockIds[type];
    if (id) this.#write({ type: `${type}-end`, id, providerMetadata });
    delete this.#openBlockIds[type];
  }

  #write(chunk: { type: string; [field: string]: unknown }): void {
    if (!this.#hasStarted) {
      // An id would make the client add a message, though the reply has ended with nothing in it.
      const messageId = chunk.type === "finish" ? undefined : this.#messageId;
      this.#send({ type: "start", messageId });
    }
    this.#hasStarted = true;
    this.#send(chunk);
  }
}
