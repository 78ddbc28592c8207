import { reconcilerOf, retry } from "../../core/reconcile/mod.ts";
import { applyFacts, type Runtime, runtimeOf, throwUnknown } from "../../core/store/mod.ts";
import { schedulerOf } from "../../core/scheduler/mod.ts";
import { hasRows } from "../../core/collection/mod.ts";
import type { Requirement, System } from "../../core/contract/mod.ts";
import { messageOf, SetpointError } from "../../core/error.ts";
import { batchAsApp, listen, review, UNSET, writeUnchecked } from "../../core/graph/mod.ts";
import { after, type Cancel, realClock } from "../../core/timer.ts";
import { MessageEncoder } from "./message_encoder.ts";
import { type Port, post, postFailure } from "./port.ts";
import { addChange, type Call, type Calls, type Changes, REPLAYED } from "./protocol.ts";
import { OptimisticWrites } from "./optimistic_writes.ts";
import { ValuePublisher } from "./value_publisher.ts";
import { WorkPublisher } from "./work_publisher.ts";

/** The worker's side of the connection to one mirror: it carries out the calls, and sends what has changed. */
export class Session {
  readonly #system: System;
  readonly #runtime: Runtime;
  readonly #port: Port;
  readonly #mirror: string | undefined;
  readonly #optimistic = new OptimisticWrites();
  readonly #values: ValuePublisher;
  readonly #works: WorkPublisher;
  readonly #stops: (() => void)[];
  /** The mirror's `run` calls that have not ended, by ticket. */
  readonly #runs = new Map<number, AbortController>();
  // The next update.
  #changes: Changes = {};
  #encoder = new MessageEncoder();
  #answers = 0;
  #sent = { answers: -1, isSettled: false };
  #isDue = false;
  #isClosed = false;
  /** Whether the reset that is under way is the mirror's own. */
  #isResetting = false;
  #cancelPause: Cancel | undefined;

  constructor(system: System, port: Port, mirror: string | undefined, missed: SetpointError[]) {
    const runtime = runtimeOf(system);
    this.#runtime = runtime;
    this.#system = system;
    this.#port = port;
    this.#mirror = mirror;
    // Every update follows a pass, so a change that no constraint reads has to ask for one.
    this.#values = new ValuePublisher(system, () => schedulerOf(runtime).schedule());
    this.#works = new WorkPublisher(runtime, (name) => this.#values.followStatus(name));
    const hooks = REPLAYED.map((hook) => [
      hook,
      (...args: unknown[]) =>
        addChange(this.#changes, "hooks", [hook, ...this.#encoder.encodeLossy(args)]),
    ]);
    this.#stops = [
      runtime.plugins.use(Object.fromEntries(hooks)),
      listen(runtime.activity, () => this.#flushSoon(), (error) => this.#fail(error)),
    ];
    for (const error of missed) this.report(error);
    this.flush();
  }

  /** Carries out one message's calls, in order. One that fails is reported, and harms no other. */
  carryOut(calls: Calls): void {
    if (calls.length % 3 !== 0) throw new TypeError("a call is cut short");
    this.#answers++;
    batchAsApp(() => {
      schedulerOf(this.#runtime).schedule();
      for (let i = 0; i < calls.length; i += 3) {
        const call = calls.slice(i, i + 3) as Call;
        try {
          this.#carryOut(call);
        } catch (error) {
          this.report(asRefusal(`${call[1]}`, error));
        }
      }
    });
  }

  /** Passes an error on to the mirror. */
  report(error: SetpointError): void {
    const list = this.#runtime.errors.isTaken ? "taken" : "reports";
    addChange(this.#changes, list, this.#encoder.encodeLossy(error));
    schedulerOf(this.#runtime).schedule();
  }

  /** Sends what has changed, if anything has. */
  flush(): void {
    if (this.#isClosed) return;
    const began = realClock.now();
    const changes = this.#changes;
    const encoder = this.#encoder;
    review();
    this.#works.collect(changes, encoder);
    this.#values.collect(changes, encoder);
    const sent = this.#sent;
    const answers = this.#answers;
    const { isSettled } = this.#system;
    this.#sent = { answers, isSettled };
    const hasChanged = answers !== sent.answers || isSettled !== sent.isSettled;
    if (!hasChanged && Object.keys(changes).length === 0) return;
    this.#changes = {};
    this.#encoder = new MessageEncoder();
    post(this.#port, { kind: "update", answers, isSettled, ...changes }, this.#mirror, encoder);
    this.#pause(isSettled ? undefined : realClock.now() - began);
  }

  close(): void {
    this.#isClosed = true;
    this.#pause(undefined);
    this.#values.close();
    this.#optimistic.clear();
    for (const stop of this.#stops) stop();
  }

  #carryOut(call: Call): void {
    const system = this.#system;
    switch (call[0]) {
      case "write":
        return this.#optimistic.write(() => this.#write(call[1], call[2]));
      case "unset":
        return this.#optimistic.write(() => this.#write(call[1], UNSET));
      case "row":
        return this.#optimistic.write(() => this.#values.rows.write(call[1], call[2]));
      case "phase":
        return this.#optimistic.enter(call[1]);
      case "subscribe":
      case "patch":
      case "patched":
      case "invoke":
      case "presence":
        return this.#values.queries.carryOut(call);
      case "event":
        return this.#sendEach(call[1], call[2]);
      case "dispatch":
        return system.dispatch(call[2] as { type: string });
      case "retry":
        return retry(reconcilerOf(this.#runtime)!, call[1]);
      case "run":
        this.#run(call[1], call[2] as Requirement);
        return;
      case "withdraw":
        return this.#runs.get(call[1])?.abort();
      case "reset":
        this.#reset(call[1], call[2]);
        return;
      case "turn":
        review();
        return addChange(this.#changes, "hooks", ["turn"]);
      case "settle": {
        const respond = (error?: unknown) => {
          addChange(this.#changes, "settled", [call[1], this.#encoder.encodeLossy(error)]);
          this.#flushSoon();
        };
        system.settle().then(() => respond(), respond);
        return;
      }
      default:
        throwUnknown("call", call[0]);
    }
  }

  async #run(ticket: number, requirement: Requirement): Promise<void> {
    const controller = new AbortController();
    this.#runs.set(ticket, controller);
    try {
      const value = await this.#system.run(requirement, { signal: controller.signal });
      const copy = this.#encoder.encode(value, "the result of", requirement.type);
      addChange(this.#changes, "ran", [ticket, copy, false]);
    } catch (error) {
      addChange(this.#changes, "ran", [ticket, this.#encoder.encodeLossy(error), true]);
    }
    this.#runs.delete(ticket);
    schedulerOf(this.#runtime).schedule();
  }

  async #reset(ticket: number, keep: readonly string[] | undefined): Promise<void> {
    this.#isResetting = true;
    const done = this.#system.reset({ keep });
    this.#isResetting = false;
    try {
      await done;
      addChange(this.#changes, "ran", [ticket, undefined, false]);
    } catch (error) {
      addChange(this.#changes, "ran", [ticket, this.#encoder.encodeLossy(error), true]);
    }
    schedulerOf(this.#runtime).schedule();
  }

  /** Tells the mirror of a reset that someone else has made. */
  noteReset(): void {
    if (!this.#isResetting) addChange(this.#changes, "resets", true);
  }

  #sendEach(key: string, payloads: unknown[]): void {
    const [instance, name] = this.#runtime.locate(key);
    const send = instance?.handles(name) ? instance.events[name] : () => throwUnknown("event", key);
    for (const payload of payloads) {
      try {
        send(payload);
      } catch (error) {
        this.report(asRefusal(key, error));
      }
    }
  }

  #write(key: string, value: unknown): void {
    const runtime = this.#runtime;
    const fact = runtime.facts.get(key) ?? throwUnknown("fact", key);
    // If the write is refused, the fact then differs from what the mirror shows, and is sent back.
    if (hasRows(fact)) this.#values.rows.touchAll(fact, value);
    else this.#values.mirrorShows(fact, value);
    if (value === UNSET) writeUnchecked(fact, value);
    else applyFacts(runtime, { [key]: value });
  }

  async #flushSoon(): Promise<void> {
    if (this.#isDue) return;
    this.#isDue = true;
    // Long enough for the `settle` calls that this pass has ended to be answered with it.
    for (let turn = 0; turn < 2; turn++) await undefined;
    this.#isDue = false;
    const isAwaited = this.#answers !== this.#sent.answers || this.#changes.settled ||
      this.#changes.ran ||
      this.#system.isSettled;
    try {
      if (isAwaited || !this.#cancelPause) this.flush();
    } catch (error) {
      this.#fail(error);
    }
  }

  /**
   * A busy system may make thousands of passes. After each report of progress it pauses for as long
   * as that took, which spares the page a flood and leaves the worker half its time at least.
   */
  #pause(ms: number | undefined): void {
    this.#cancelPause?.();
    this.#cancelPause = ms === undefined ? undefined : after(realClock, ms, () => {
      this.#cancelPause = undefined;
      this.#flushSoon();
    });
  }

  /** The mirror has missed an update, and nothing that it shows can be trusted from here on. */
  #fail(error: unknown): void {
    this.close();
    postFailure(this.#port, error, this.#mirror);
  }
}

/** What a call threw, as an error of ours. Any other comes from an event's handler. */
function asRefusal(event: string, cause: unknown): SetpointError {
  if (cause instanceof SetpointError) return cause;
  const message = `The event "${event}" failed: ${messageOf(cause)}`;
  return new SetpointError("USER_CODE_FAILED", message, {
    source: "system",
    sourceId: event,
    cause,
  });
}
