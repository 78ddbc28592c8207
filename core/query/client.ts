import { SetpointError } from "../error.ts";
import {
  type Access,
  batchAsApp,
  change,
  guard,
  type Node,
  review,
  source,
  write,
} from "../graph/mod.ts";
import type { Instance, Runtime } from "../store/mod.ts";
import { taskHostOf } from "../task/mod.ts";
import { after, type Cancel, realClock } from "../timer.ts";
import { type Alarm, createAlarm } from "./alarm.ts";
import { type ClientBackend, clients } from "./backend.ts";
import type { Call } from "./call.ts";
import type { Definition } from "./define.ts";
import type { Entry } from "./entry.ts";
import { createFinder } from "./find_table.ts";
import { react } from "./loops.ts";
import { createPresence, type Presence, type Trigger } from "./presence.ts";
import { ignore } from "./reply.ts";
import type { Row } from "./row.ts";
import type { Table } from "./table.ts";

/** Something that brings its load or its call in line with what is wanted now. */
export interface Steppable {
  readonly parent: Table;
  /** Whether it is in the list of those that are about to take a step. */
  isScheduled?: boolean;
  step(): void;
}

/**
 * Ties the queries and mutations of one store to its life. Entries and calls decide what to load
 * and send in a microtask, so what comes and goes within a tick comes to nothing.
 */
export interface Client extends ClientBackend {
  readonly presence: Presence;
  readonly tables: Set<Table>;
  /** The unfinished calls of each queue, in the order sent. */
  readonly queues: Map<string, Call[]>;
  /** What the contexts of loads and calls write through. A reset replaces it. */
  readonly session: Node<Access>;
  /** Rings when the first idle entry is to be dropped. */
  readonly sweeper: Alarm;
  /** The highest `order` of any call so far. */
  lastOrder: number;
  find(definition: Definition, from?: Instance): Table;
  /** Has an entry or a call take a step soon. It only takes note, so the graph may be in mid-update. */
  schedule(steppable: Steppable): void;
  /** On a server nothing mounts that would start the store, and a load would hang in silence. */
  expectStart(key: string): void;
}

/** How long `load()` waits for `start()` on a server before it warns. */
const PATIENCE_MS = 1000;
/** A sweep looks at every row, so it puts the next one off by a millisecond for each so many. */
const ROWS_PER_MS = 100;

/** A store's client, which is made on first use. */
export function clientOf(runtime: Runtime): ClientBackend {
  if (!clients.has(runtime)) clients.set(runtime, createClient(runtime));
  return clients.get(runtime)!;
}

function createClient(runtime: Runtime): Client {
  const { clock } = runtime;
  const taskHost = taskHostOf(runtime);
  const tables = new Set<Table>();
  const allRows = () => [...tables].flatMap((table) => table.rows());
  const presence = createPresence(clock, refresh);
  const session = source("reset", createAccess());
  const sweeper = createAlarm(clock, sweep, true);
  let due: Steppable[] = [];
  let cancelWarning: Cancel | undefined;

  function createAccess(): Access {
    const access: Access = {
      noteRead: ignore,
      tryWrite(fact, value) {
        if (session.value === access) write(fact, value);
      },
    };
    return access;
  }

  function schedule(steppable: Steppable): void {
    if (due.length === 0) {
      runtime.busy++;
      Promise.resolve().then(takeSteps);
    }
    if (!steppable.isScheduled) due.push(steppable);
    steppable.isScheduled = true;
    taskHost?.expectTask();
  }

  function takeSteps(): void {
    react(() => {
      // Constraints say what they subscribe to now.
      review();
      const steppables = due;
      due = [];
      for (const each of steppables) each.isScheduled = false;
      for (const each of steppables) guard(() => each.step(), each.parent.report);
      runtime.busy--;
      runtime.noteActivity();
    });
    runtime.resolveIfSettled();
  }

  function expectStart(key: string): void {
    if (runtime.isRunning || "document" in globalThis) return;
    const warn = () => console.warn(`Loading "${key}" waits for system.start().`);
    cancelWarning ??= runtime.addCleanup(after(realClock, PATIENCE_MS, warn));
  }

  function refresh(trigger?: Trigger): void {
    batchAsApp(() => allRows().forEach((row) => row.refresh(trigger)));
  }

  /** Drops the idle entries whose time has come. */
  function sweep(at: number): void {
    const now = clock.now();
    const rows = allRows() as (Row & Partial<Entry>)[];
    let nextAt = Infinity;
    batchAsApp(() => {
      for (const row of rows) {
        const { dropAt = Infinity } = row;
        if (dropAt <= Math.max(at, now)) row.dropIfIdle!();
        else nextAt = Math.min(nextAt, dropAt);
      }
      sweeper.set(Math.max(nextAt, now + Math.floor(rows.length / ROWS_PER_MS)));
    });
  }

  /** Ends the tables of one module, or all. */
  function close(instance?: Instance): void {
    const reason = new SetpointError("DESTROYED", "The system or the module has ended.");
    for (const table of tables) {
      if (instance && table.instance !== instance) continue;
      tables.delete(table);
      for (const row of table.rows()) row.close(reason);
    }
  }

  let leavePage = runtime.isActive ? presence.follow() : ignore;
  // This extension goes first, so that calls are closed before the task runner fails them.
  runtime.extensions.unshift({
    onActivate() {
      cancelWarning?.();
      leavePage = presence.follow();
      refresh("onStart");
    },
    onDeactivate() {
      leavePage();
      sweeper.set(Infinity);
      refresh();
      // Loads are cancelled before `stop()` returns.
      for (const row of allRows()) row.step();
    },
    onResetStart(kept) {
      change(session, createAccess());
      for (const table of tables) if (!kept.has(table)) table.clear();
    },
    onModuleRemoved: close,
    onDestroy: close,
  });

  return {
    presence,
    tables,
    queues: new Map(),
    session,
    sweeper,
    lastOrder: 0,
    find: createFinder(runtime, tables),
    schedule,
    expectStart,
  };
}
