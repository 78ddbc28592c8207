import { SetpointError } from "../error.ts";
import { type Access, asReaction, batchAsApp, reactions, review, write } from "../graph/mod.ts";
import { type Instance, invalidSystem, type Runtime } from "../store/mod.ts";
import { type TaskHost, taskHostOf } from "../task/mod.ts";
import { after, type Cancel, realClock } from "../timer.ts";
import { type ClientBackend, clients } from "./backend.ts";
import type { Call } from "./call.ts";
import type { Definition } from "./define.ts";
import type { Condition } from "./page.ts";
import { Presence, type Trigger } from "./presence.ts";
import { ignore } from "./reply.ts";
import type { Table } from "./table.ts";

/** How long `load()` waits for `start()` on a server before it warns. */
const PATIENCE_MS = 1000;

/** Something that brings its load or its call in line with what is wanted now. */
export interface Steppable {
  readonly parent: Table;
  /** Whether it is in the list of those that are about to take a step. */
  isScheduled?: boolean;
  step(): void;
}

/** A store's client, which is made on first use. */
export function clientOf(runtime: Runtime): ClientBackend {
  return clients.get(runtime) ?? new Client(runtime);
}

/**
 * Ties the queries and mutations of one store to its life. Entries and calls decide what to load
 * and send in a microtask, so what comes and goes within a tick comes to nothing.
 */
export class Client implements ClientBackend {
  readonly runtime: Runtime;
  readonly presence: Presence;
  readonly tables: Set<Table> = new Set();
  /** The unfinished calls of each queue, in the order sent. */
  readonly queues: Map<string, Call[]> = new Map();
  /** What the contexts of loads and calls write through. A reset replaces it. */
  access: Access = this.#createAccess();
  /** The highest `order` of any call so far. */
  lastOrder = 0;
  /** Each definition that no module lists, with its table. */
  readonly #standalone = new Map<Definition, Table>();
  #due: Steppable[] = [];
  readonly #taskHost: TaskHost | undefined;
  #cancelWarning: Cancel | undefined;
  #time = 0;
  /** How many runs in a row have each been caused by the end of the one before. */
  #round = 0;

  constructor(runtime: Runtime) {
    this.runtime = runtime;
    this.#taskHost = taskHostOf(runtime);
    this.presence = new Presence(runtime.clock, (trigger) => {
      batchAsApp(() => this.#refresh(trigger));
    });
    clients.set(runtime, this);

    let leavePage = runtime.isActive ? this.presence.follow() : ignore;
    // It goes first, so that calls are closed before the task runner fails them.
    runtime.extensions.unshift({
      onActivate: () => {
        this.#cancelWarning?.();
        leavePage = this.presence.follow();
        this.#refresh("onStart");
      },
      onDeactivate: () => {
        leavePage();
        this.#refresh();
        // Loads are cancelled before `stop()` returns.
        for (const each of this.#due) each.step();
      },
      onResetStart: (kept) => {
        this.access = this.#createAccess();
        for (const table of this.tables) if (!kept.has(table)) table.clear();
      },
      onModuleRemoved: (instance) => this.#close(instance),
      onDestroy: () => this.#close(),
    });
  }

  find(definition: Definition, from?: Instance): Table {
    let listed: Table | undefined;
    let second: Table | undefined;
    for (const table of this.tables) {
      if (table.definition !== definition || !table.instance) continue;
      if (table.instance === from) return table;
      if (listed) second = table;
      else listed = table;
    }
    if (second) {
      const keys = `"${listed!.key}" and "${second.key}"`;
      throw invalidSystem(`One definition is listed as both ${keys}. Reach it through "facts".`);
    }
    return listed ?? this.#standalone.get(definition) ?? this.#install(definition);
  }

  setPresence(condition: Condition, value: boolean, isHint?: boolean): void {
    this.presence.set(condition, value, isHint);
  }

  /** On a server nothing mounts that would start the store, and a request would hang in silence. */
  expectStart(key: string): void {
    if (this.runtime.isRunning || "document" in globalThis) return;
    const warn = () => console.warn(`Loading "${key}" waits for system.start().`);
    this.#cancelWarning ??= this.runtime.addCleanup(after(realClock, PATIENCE_MS, warn));
  }

  /** A number above all that it has given before. It orders events that the clock cannot tell apart. */
  stamp(): number {
    return ++this.#time;
  }

  /** Has an entry or a call take a step soon. It only takes note, so the graph may be in mid-update. */
  schedule(steppable: Steppable): void {
    if (this.#due.length === 0) {
      this.runtime.busy++;
      Promise.resolve().then(this.#takeSteps);
    }
    if (!steppable.isScheduled) this.#due.push(steppable);
    steppable.isScheduled = true;
    this.#taskHost?.expectTask();
  }

  /** The round of a run that is asked for now: 0, unless the end of another run has caused it. */
  get round(): number {
    return reactions > 0 ? this.#round : 0;
  }

  /** Calls `onEnd` as the end of a run of that round. What its listeners start is of the next. */
  endRound(round: number, onEnd: () => void): void {
    this.#round = round + 1;
    react(onEnd);
  }

  readonly #takeSteps = (): void => {
    const { runtime } = this;
    // By the next microtask, the effects that the last run woke have had their turn.
    Promise.resolve().then(() => {
      this.#round = 0;
    });
    react(() => {
      // Constraints say what they subscribe to now.
      review();
      const due = this.#due;
      this.#due = [];
      for (const each of due) each.isScheduled = false;
      for (const each of due) each.parent.guard(() => each.step());
      runtime.busy--;
      runtime.noteActivity();
    });
    runtime.resolveIfSettled();
  };

  #install(definition: Definition): Table {
    const { runtime } = this;
    const { name, kind } = definition;
    let table = [...this.tables].find((other) => name && other.definition.name === name);
    const [module, field] = runtime.locate(name!);
    if (table?.kind === kind) {
      console.warn(`A second definition is named "${name}", and takes over from the first.`);
      this.#standalone.set(table.definition, table);
      table.define(definition);
    } else if (table || module?.module.schema.facts[field]) {
      throw invalidSystem(`The name "${name}" is taken. Give the ${kind} another.`);
    } else {
      const { taps, checkFor } = runtime;
      const index = runtime.factCount++;
      // In a system, the key is also the type of the requirements, which no two may share.
      const site = { key: name ?? `${kind} ${index}`, index, taps, checkFor };
      table = new definition.Table(definition, site, runtime);
      if (name) this.#publish(table);
    }
    this.#standalone.set(definition, table);
    return table;
  }

  /** Makes a table one of the store's facts, with the rows that have been waiting for its name. */
  #publish(table: Table): void {
    const { runtime } = this;
    const waiting = runtime.facts.get(table.key);
    runtime.facts.set(table.key, table);
    if (waiting) table.takeOver(waiting);
    for (const extension of runtime.extensions) extension.onFactAdded?.(table, undefined);
  }

  #createAccess(): Access {
    const access: Access = {
      noteRead: ignore,
      tryWrite: (fact, value) => {
        if (this.access === access) write(fact, value);
      },
    };
    return access;
  }

  #refresh(trigger?: Trigger): void {
    for (const table of this.tables) {
      for (const row of table.rows()) row.refresh(trigger);
    }
  }

  /** Ends the tables of one module, or all. */
  #close(instance?: Instance): void {
    const reason = new SetpointError("DESTROYED", "The system or the module has ended.");
    for (const table of this.tables) {
      if (instance && table.instance !== instance) continue;
      this.tables.delete(table);
      for (const row of table.rows()) row.close(reason);
    }
  }
}

/** Runs `fn` as one batch of changes that the library makes by itself. */
function react(fn: () => void): void {
  asReaction(() => batchAsApp(fn));
}
