import type { SystemSnapshot } from "@setpoint/core";
import { useOptimisticUpdate } from "@setpoint/core/svelte";
import { check, flush } from "../kit/mod.ts";
import { copyOf, flat } from "./layout.ts";
import { REJECTED } from "./module.ts";
import type { Facts, Step, Type } from "./program.ts";
import { checkSnapshot } from "./rules/resting.ts";
import type { Stage } from "./stage.ts";
import type { Subject } from "./subject.ts";
import type { Control } from "./timeline.ts";
import { requirementOf } from "./wants.ts";
import type { Caller, Request } from "./world.ts";

/** Takes a program's steps. One that does not apply is skipped. */
export class Actor {
  readonly updates = new Map<string, ReturnType<typeof useOptimisticUpdate>>();
  #saved: { subject: Subject; facts: Facts; snapshot: SystemSnapshot } | undefined;

  constructor(readonly stage: Stage) {}

  /** Whether a step would do anything. This only saves time. */
  applies(step: Step): boolean {
    const { requests, questions, isRunning } = this.stage.world;
    if (step.do === "start" || step.do === "stop") return isRunning === (step.do === "stop");
    if (step.do === "answer") return questions.length > 0;
    return requests.length > 0 ||
      step.do !== "reply" && step.do !== "fail" && step.do !== "progress";
  }

  /** Gives a promise only for a step that takes time. */
  perform(step: Step): void | Promise<void> {
    const { stage } = this;
    const { world, system } = stage;
    const subject = step.guest ? world.present.at(-1)! : world.subjects[0];
    const { facts, prefix } = subject;
    const send = (set: Facts, fails: boolean) =>
      stage.partOf<CallableFunction>(system.events, subject).set({ set, fails });

    switch (step.do) {
      case "write":
        return world.write(subject, step.set);
      case "batch":
        return world.write(subject, step.set, () => {
          system.batch(() => Object.assign(facts, step.set));
        });
      case "event":
        return world.write(subject, step.set, () => send(step.set, false));
      case "failingEvent":
        try {
          send(step.set, true);
        } catch (error) {
          if (error === REJECTED) return;
        }
        return check(false, "F7: the sender of an event gets its error");
      case "remoteWrite":
        return stage.mirror && this.#writeRemotely(subject, step.set);
      case "mutate":
        return this.#mutate(subject, step.set, step.type);
      case "run":
        return this.#run(subject, step.name);
      case "abandon": {
        const caller = take(world.callers.filter(({ expected }) => !expected), step.nth);
        if (caller) world.dismiss("outside", caller.subject, "rejects", (it) => it === caller);
        return caller?.controller.abort(REJECTED);
      }
      case "rollback":
        for (const { rollback } of this.updates.values()) rollback();
        return;
      case "reply":
      case "fail":
        return take(world.requests.sort(byName), step.nth)?.end(step.do === "reply");
      case "progress":
        return world.requests.sort(byName)[step.nth % world.requests.length]?.progress();
      case "answer":
        return take(world.questions, step.nth)?.answer();
      case "outage":
        return void (world.isDown = !world.isDown);
      case "wait":
        return world.clock.advance(step.ms);
      case "postpone":
        return world.write(subject, { dueAt: Math.floor(world.clock.now()) + step.ms });
      case "toggle":
        return this.#toggle(subject, step.name);
      case "undo":
      case "redo":
        return this.#travel(step.do === "undo" ? "goBack" : "goForward", step.steps);
      case "stop":
      case "start":
        if (world.isRunning === (step.do === "start")) return;
        world.isRunning = step.do === "start";
        return this.#control(step.do);
      case "retry":
        return this.#control("retry");
      case "save": {
        const entries = Object.entries(system.getSnapshot().facts).filter(([key]) =>
          key.startsWith(prefix)
        );
        const own = Object.fromEntries(
          entries.map(([key, value]) => [key.slice(prefix.length), value]),
        );
        this.#saved = {
          subject,
          facts: copyOf(flat(world.program, own)),
          snapshot: { version: 1, facts: Object.fromEntries(entries) },
        };
        return checkSnapshot(world.program, this.#saved.facts);
      }
      case "restore":
        return this.#restore();
      case "guest":
        return world.program.modules && stage.toggleGuest();
    }
  }

  #control(control: Exclude<Control, "travel" | "remove">): void {
    for (const subject of this.stage.world.present) subject.control(control);
    this.stage.system[control]();
  }

  #run(subject: Subject, name: string): void {
    const { world, system } = this.stage;
    const caller: Caller = { subject, name, controller: new AbortController() };
    const requirement = requirementOf(name);
    world.callers.push(caller);
    subject.call("outside", [...subject.timeline.called, name]);
    system.run({ ...requirement, type: subject.prefix + requirement.type }, {
      signal: caller.controller.signal,
    })
      .then(() => caller.actual = "resolves", () => caller.actual = "rejects");
  }

  #toggle(subject: Subject, name: string): void {
    const isDisabled = subject.timeline.now.facts[name];
    if (isDisabled === undefined) return;
    subject.control(undefined, { [name]: !isDisabled });
    this.stage.system.constraints[isDisabled ? "enable" : "disable"](subject.prefix + name);
  }

  #travel(move: "goBack" | "goForward", steps: number): void {
    const { world, system } = this.stage;
    const { travel } = world.program;
    if (!travel) return;
    for (const subject of world.present) {
      // A move through `history` is an ordinary write.
      subject.control(travel === "debug" ? "travel" : undefined);
      if (travel === "history") subject.ledger.mayPin();
      subject.isTravelling = true;
    }
    system[travel]![move](steps);
    for (const subject of world.present) {
      subject.observe();
      subject.isTravelling = false;
    }
  }

  #restore(): void {
    if (!this.#saved || this.#saved.subject.isRemoved) return;
    const { subject, facts, snapshot } = this.#saved;
    const { world, system } = this.stage;
    world.write(subject, facts, () => system.restore(snapshot));
  }

  #mutate(subject: Subject, set: Facts, type: Type): void {
    const { world, system } = this.stage;
    const name = subject.prefix + type;
    if (!this.updates.has(name)) this.updates.set(name, useOptimisticUpdate(system, name));
    world.hasMutated = true;
    const edit = () => void Object.assign(subject.facts, set);
    world.write(subject, set, () => this.updates.get(name)!.mutate(edit), "optimistic");
  }

  async #writeRemotely(subject: Subject, set: Facts): Promise<void> {
    const { stage } = this;
    const { page, worker } = stage.wire!;
    await stage.wire!.drain();
    if (!stage.partOf(stage.mirror!.facts, subject)) return;
    const facts = stage.factsOf(stage.mirror!, subject);
    // A busy system's mirror may lag, and it does not send what it believes to be no change.
    const news = Object.entries(set).filter(([key, value]) => facts[key] !== value);
    if (news.length === 0) return;
    for (const [key, value] of news) facts[key] = value;
    await flush();
    stage.world.write(subject, Object.fromEntries(news), () => {
      for (const data of page.waiting.splice(0)) {
        worker.dispatchEvent(new MessageEvent("message", { data }));
      }
    });
  }
}

/** So that a step means the same request, in whichever order a pass has made them. */
function byName({ attempt: a }: Request, { attempt: b }: Request): number {
  return a.names[0] < b.names[0] ? -1 : a.names[0] > b.names[0] ? 1 : 0;
}

function take<T>(items: T[], nth: number): T | undefined {
  return items.splice(nth % items.length, 1)[0];
}
