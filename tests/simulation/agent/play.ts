import { createSystem, parseSnapshot, serializeSnapshot } from "@setpoint/core";
import type { ModelCall } from "@setpoint/core/agent";
import { check, flush, ManualClock } from "../kit/mod.ts";
import { agentFor, openOf, type Question, type Settings, World } from "./world.ts";

export const WEIGHTS = {
  send: 5,
  stop: 2,
  reset: 0.4,
  regenerate: 1,
  edit: 1,
  approve: 7,
  approveAgain: 1,
  deny: 1,
  write: 4,
  call: 10,
  finish: 3,
  pauseTurn: 1,
  askApproval: 1,
  cut: 1,
  overload: 1,
  answer: 10,
  refuse: 2,
  wait: 2,
  retry: 1.5,
  pause: 0.5,
  reload: 1,
};

export interface Step {
  do: keyof typeof WEIGHTS;
  /** Which of the open streams, questions or approvals. */
  which: number;
  tools: string[];
  /** How many microtasks run before the next step. Without it, all do. */
  ticks?: number;
}

export interface Program extends Settings {
  steps: Step[];
}

const EXPECTED_ERRORS = /^(MODEL_FAILED|TOOL_FAILED|TIMEOUT|CRASH_LOOP)$/;

/** A call that the provider runs itself. */
function hostedCall(toolName: string, toolCallId: string): object {
  const input = JSON.stringify({ ask: toolCallId });
  return { type: "tool-call", toolCallId, toolName, input, providerExecuted: true };
}

export async function play(program: Program, log?: (line: string) => void): Promise<void> {
  const module = agentFor(program);
  const clock = new ManualClock();
  // The system catches what its services throw, so a broken rule is kept until the step has ended.
  const broken: Parameters<typeof check>[] = [];
  const rule = (...args: Parameters<typeof check>) => void (args[0] || broken.push(args));
  const approved = new Set<string>();
  const approvedAsks = new Set<string>();
  const seenApprovals: string[] = [];
  const begun = new Set<string>();
  const stoppedCalls = new Set<string>();
  const passed = new Set<string>();
  const banned = new Set<string>();
  const paid = new Map<string, string>();
  let sent: string[] = [];
  /** For each edit, the text of the message that it replaces. */
  const edits = new Map<string, string>();
  const delivered = new Set<string>();
  let tokens = 0;
  let count = 0;
  const unique = (kind: string) => `<${kind}${++count}>`;

  function onCall({ prompt, maxOutputTokens }: ModelCall): void {
    log?.(`  the model is called with ${prompt.length} messages`);
    const ids = (index: number, type: string) =>
      (prompt[index]?.content as { type: string; toolCallId: string; toolName: string }[] ?? [])
        .flatMap((part) =>
          part.type === type && !part.toolName.startsWith("hosted") ? part.toolCallId : []
        );
    const text = JSON.stringify(prompt);
    const calls = prompt.flatMap((_, index) => ids(index, "tool-call"));
    rule(
      prompt.every((_, i) => `${ids(i, "tool-call")}` === `${ids(i + 1, "tool-result")}`) &&
        new Set(calls).size === calls.length && !text.includes("not known"),
      "each call has one result before the model is next called",
      () => text,
    );
    const last = prompt.at(-1)!;
    rule(
      last.role !== "assistant" || JSON.stringify(last).includes("hostedSearch"),
      "the model is called only with something to answer or to go on with",
    );
    for (const [index, { role }] of prompt.entries()) {
      if (role !== "user") continue;
      const before = JSON.stringify(prompt.slice(0, index).findLast(({ role }) => role !== "tool"));
      rule(!before?.includes("hostedSearch"), "no message follows a provider's open call");
    }
    for (const [, approvalId] of text.matchAll(/"approvalId":"(<ask\d+>)","approved":true/g)) {
      rule(approvedAsks.has(approvalId), "a provider's call that needs approval has it");
    }
    if (program.guardsInput) {
      rule(text.match(/<user\d+>/g)?.every((word) => passed.has(word)) ?? true, "input is guarded");
    }
    const left = (program.budget ?? Infinity) - tokens;
    rule(
      left > 0 && !(maxOutputTokens! > left),
      "a call stays within the budget",
      () => `${left} left`,
    );
  }

  function onQuestion({ kind, subject, attempt }: Question): void {
    log?.(`  ${kind} is asked about ${subject}`);
    if (!attempt) return;
    rule(
      kind === "read" || kind === "steps" || approved.has(subject),
      "a tool that needs approval has it",
    );
    rule(!begun.has(`${subject} ${attempt}`) && attempt <= 2, "a call runs once");
    rule(!stoppedCalls.has(subject), "a call that was stopped does not start");
    begun.add(`${subject} ${attempt}`);
  }

  const world = new World(onCall, onQuestion);
  const open = (snapshot?: string) => {
    const system = createSystem({
      module,
      clock,
      services: world.services,
      errorBoundary: {
        onError: (error) =>
          rule(EXPECTED_ERRORS.test(error.code), "no other error", () => `${error}`),
      },
    });
    if (snapshot) system.restore(parseSnapshot(snapshot));
    system.facts.$store.subscribeAll(() => {
      const { inputTokens, outputTokens } = system.facts.usage;
      rule(inputTokens + outputTokens >= tokens, "usage is never taken back");
      tokens = inputTokens + outputTokens;
      for (const each of system.facts.messages) if (each.role === "user") delivered.add(each.text);
      const words = JSON.stringify(system.facts).match(/<(word|result)\d+>/g) ?? [];
      rule(
        !words.some((word) => banned.has(word)),
        "nothing lands after a stop or a failure",
        () => `${words}`,
      );
      const isGuarded = (word: string) => word.includes("result") || passed.has(word);
      rule(!program.guardsOutput || words.every(isGuarded), "output is guarded");
    });
    system.start();
    return system;
  };
  let system = open();

  function noteStop(): void {
    for (const { id, kind } of system.facts.turn.jobs) if (kind !== "started") stoppedCalls.add(id);
    for (const each of world.streams) each.isStopped = true;
    for (const each of world.questions) each.isStopped = !/pay|input/.test(each.kind);
    const kept = JSON.stringify([system.facts.messages, system.facts.turn]);
    for (const word of world.streams.flatMap(({ words }) => words)) {
      if (!kept.includes(word)) banned.add(word);
    }
  }

  function act({ do: action, which, tools }: Step): unknown {
    const stream = openOf(world.streams, which);
    const question = openOf(world.questions, which);
    const { approvals } = system.derive;
    const approval = approvals[which % approvals.length];
    const emit = (part: object) => stream?.controller.enqueue(part);
    const end = (part?: object) => {
      if (!stream) return;
      if (part) emit(part);
      stream.isOver = true;
      stream.controller.close();
    };
    const finish = () =>
      end({
        type: "finish",
        finishReason: { unified: "stop" },
        usage: { inputTokens: { total: 20 }, outputTokens: { total: which } },
      });
    switch (action) {
      case "send":
        sent.push(unique("user"));
        return system.events.send({ text: sent.at(-1)! });
      case "reset":
        sent = [];
        paid.clear();
        noteStop();
        return system.events.reset();
      case "regenerate": {
        const hasMessage = system.facts.messages.length > 0 || system.derive.queued.length > 0;
        if (hasMessage) noteStop();
        return system.events.regenerate();
      }
      case "edit": {
        const asked = system.facts.messages.filter((each) => each.role === "user");
        const target = asked[which % asked.length];
        if (!target || system.derive.queued.length > 0) return;
        // With guards, the edit stops the turn only once it has passed them.
        if (!program.guardsInput) noteStop();
        sent.push(unique("user"));
        edits.set(sent.at(-1)!, target.text);
        return system.events.send({ text: sent.at(-1)!, replace: target.id });
      }
      case "stop":
        noteStop();
        return system.events.stop();
      case "approve":
        if (!approval) return;
        approved.add(approval.id);
        approvedAsks.add((approval.input as { ask: string }).ask);
        seenApprovals.push(approval.id);
        return system.events.approve(approval);
      case "approveAgain":
        return system.events.approve({ id: seenApprovals[which % seenApprovals.length] ?? "same" });
      case "deny":
        if (!approval) return;
        seenApprovals.push(approval.id);
        return system.events.deny(approval);
      case "write": {
        const delta = unique("word");
        stream?.words.push(delta);
        if (stream?.isStopped) banned.add(delta);
        return emit({ type: "text-delta", id: "0", delta });
      }
      case "call":
        for (const toolName of tools) {
          const input = toolName === "broken" ? "{" : '{"task":"Help"}';
          emit({
            type: "tool-call",
            toolCallId: "same",
            toolName: toolName.replace("broken", "read"),
            input,
          });
        }
        return finish();
      case "finish":
        return finish();
      case "pauseTurn":
        emit(hostedCall("hostedSearch", unique("search")));
        return end({ type: "finish", finishReason: { unified: "stop", raw: "pause_turn" } });
      case "askApproval": {
        const id = unique("ask");
        emit(hostedCall("hostedPublish", id));
        emit({ type: "tool-approval-request", approvalId: id, toolCallId: id });
        return finish();
      }
      case "cut":
        return end();
      case "overload":
        return end({
          type: "error",
          error: Object.assign(new Error("busy"), { isRetryable: true }),
        });
      case "answer":
      case "refuse": {
        if (!question) return;
        const { kind, subject, signal, isStopped } = question;
        question.isOver = true;
        if (question.attempt) {
          if (action === "refuse") return question.reject(new Error("down"));
          const result = unique("result");
          if (isStopped || signal.aborted) banned.add(result);
          else if (kind === "pay") paid.set(subject, result);
          return question.resolve(result);
        }
        if (action === "answer") { for (const word of subject.match(/<.*?>/g)!) passed.add(word); }
        return question.resolve(action === "answer" || "No");
      }
      case "wait":
        return clock.advance(400 * which);
      case "retry":
        return system.retry();
      case "pause":
        // A tool that is cancelled by this starts again, under its key.
        for (const key of begun) {
          if (
            !world.questions.some(({ kind, subject }) => kind === "pay" && key.startsWith(subject))
          ) begun.delete(key);
        }
        system.stop();
        return system.start();
      case "reload": {
        const snapshot = serializeSnapshot(system.getSnapshot());
        system.destroy();
        begun.clear();
        for (const { id } of system.facts.turn.jobs) paid.delete(id);
        system = open(snapshot);
      }
    }
  }

  async function take(step: Step): Promise<void> {
    log?.(`${step.do} ${step.which} ${step.do === "call" ? step.tools : ""}`);
    const waiting = act(step);
    if (waiting) await waiting;
    if (step.ticks === undefined) {
      await flush();
      for (const each of [...world.streams, ...world.questions]) {
        rule(each.isOver || !each.isStopped || each.signal.aborted, "a stop aborts what it may");
      }
    }
    for (let tick = 0; tick < (step.ticks ?? 0); tick++) await undefined;
    log?.(`  ${system.derive.status}: ${system.facts.turn.jobs.map(({ kind }) => kind)}`);
    if (broken.length) check(...broken[0]);
  }

  try {
    for (const step of program.steps) await take(step);
    for (let round = 0; system.facts.turn.jobs.length; round++) {
      check(round < 200, "every turn ends", () => JSON.stringify(system.facts.turn));
      for (const action of ["answer", "finish", "approve", "wait"] as const) {
        await take({ do: action, which: action === "wait" ? 1 : 0, tools: [] });
      }
    }
    await clock.advance(0);
    const { messages, draft, streaming, turn } = system.facts;
    check(
      !draft && `${Object.keys({ ...streaming, ...turn.threads })}` === "main" &&
        system.isSettled &&
        !clock.waits.length,
      "a turn leaves nothing behind",
      () => JSON.stringify(system.facts),
    );
    const results = messages.filter((each) => each.role === "tool");
    const calls = messages.flatMap((each) => each.role === "assistant" ? each.parts : [])
      .flatMap((part) => {
        if (part.type === "provider") return part.approval?.id ?? [];
        return part.type === "call" ? part.id : [];
      });
    check(
      `${calls.sort()}` === `${results.map(({ id }) => id).sort()}`,
      "each call has one result",
    );
    check(
      results.every(({ id, output }) => !paid.has(id) || paid.get(id) === output),
      "a payment's result is the true one",
    );
    const texts = messages.flatMap((each) => each.role === "user" ? each.text : []);
    const isOwed = (text: string) => {
      const asked = world.questions.filter(({ subject }) => subject === text);
      return !program.guardsInput ||
        passed.has(text) && !asked.some(({ signal }) => signal.aborted);
    };
    let expected: string[] = [];
    for (const text of sent.filter((text) => isOwed(text) || delivered.has(text))) {
      const replaced = expected.indexOf(edits.get(text)!);
      expected = [...replaced < 0 ? expected : expected.slice(0, replaced), text];
    }
    const ids = messages.map(({ id }) => id);
    check(!ids.includes(undefined) && new Set(ids).size === ids.length, "ids are unique");
    check(
      `${texts}` === `${expected}`,
      "no message is lost, repeated or out of order",
      () => `sent ${sent}, kept ${texts}`,
    );
  } finally {
    system.destroy();
    await flush();
  }
}
