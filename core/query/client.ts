import { schedulerOf } from "../scheduler/mod.ts";
import { SetpointError } from "../error.ts";
import { asSomeoneElse, review } from "../graph/mod.ts";
import { after, type Cancel, realClock } from "../timer.ts";
import type { Runtime } from "../store/mod.ts";
import { type Presence, presenceOf } from "./presence.ts";

/** Something that brings its loads or calls in line with what is wanted now. */
export interface Task {
  step(): void;
}

/** One query, or the mutations of one module. */
export interface Member {
  readonly namespace: string;
  /** Takes in that the system or the page has changed. `isBack` is a start, a focus or a reconnect. */
  refresh(isBack: boolean): void;
  /** Ends all that it does, for good. */
  close(reason: SetpointError): void;
}

const PATIENCE_MS = 1000;

const clients = /* @__PURE__ */ new WeakMap<Runtime, Client>();

/**
 * Ties one system's queries and mutations to its life. They decide what to load and send at the
 * start of a pass: so what comes and goes within a tick comes to nothing, `settle()` waits for the
 * decision, and a loop is held to the runtime's limits.
 */
export class Client {
  readonly presence: Presence;
  readonly members: Set<Member> = new Set();
  readonly #runtime: Runtime;
  #due = new Set<Task>();
  #time = 0;
  #cancelWarning: Cancel | undefined;
  #leavePage: (() => void) | undefined;

  static of(runtime: Runtime): Client {
    return clients.get(runtime) ?? new Client(runtime);
  }

  constructor(runtime: Runtime) {
    const presence = this.presence = presenceOf(this.#runtime = runtime);
    clients.set(runtime, this);
    presence.onChange = (_, isBack) => this.#refresh(isBack);
    const onStart = () => {
      this.#cancelWarning?.();
      this.#leavePage = presence.followPage();
      this.#refresh(true);
    };
    runtime.plugins.use({
      onStart,
      onReconcileStart: () => this.#due.size && this.#step(),
      // A pass that is beginning takes no request for another.
      onReconcileEnd: () => this.#due.size && schedulerOf(runtime).schedule(),
      onStop: () => {
        this.#leavePage?.();
        this.#refresh(false);
        this.#step();
      },
      onModuleUnregister: (namespace) => this.#close(namespace),
      onDestroy: () => this.#close(),
    });
    if (runtime.isRunning) onStart();
  }

  /** A number above all that it has given before. It orders events that the clock cannot tell apart. */
  stamp(): number {
    return ++this.#time;
  }

  /** Has a task take a step in the next pass. */
  schedule(task: Task): void {
    this.#due.add(task);
    schedulerOf(this.#runtime).scheduleForInput();
  }

  /** On a server nothing mounts that would start the system, and a request would hang in silence. */
  expectStart(key: string): void {
    if (this.#runtime.isRunning || "document" in globalThis) return;
    const warn = () => console.warn(`Loading "${key}" waits for system.start().`);
    this.#cancelWarning ??= this.#runtime.own(after(realClock, PATIENCE_MS, warn));
  }

  #step(): void {
    asSomeoneElse(() => {
      // Constraints say what they follow now.
      review();
      const due = this.#due;
      this.#due = new Set();
      for (const task of due) task.step();
    });
  }

  #refresh(isBack: boolean): void {
    asSomeoneElse(() => this.members.forEach((member) => member.refresh(isBack)));
  }

  #close(namespace?: string): void {
    for (const member of this.members) {
      if ((namespace ?? member.namespace) !== member.namespace) continue;
      this.members.delete(member);
      asSomeoneElse(() =>
        member.close(new SetpointError("DESTROYED", "The system or the module has ended."))
      );
    }
  }
}
