import type { SnapshotOptions, System, SystemSnapshot } from "../../core/contract/mod.ts";
import {
  change,
  type Fact,
  type FactSetup,
  flush,
  type Node,
  read,
  source,
  toRecord,
  UNSET,
  writeUnchecked,
} from "../../core/graph/mod.ts";
import { createSystem } from "../../core/system/mod.ts";
import {
  type CommonOptions,
  type ModuleSpec,
  type Runtime,
  runtimeOf,
  throwUnknown,
} from "../../core/store/mod.ts";
import { MirrorClient } from "./mirror_client.ts";
import { MirrorQuery } from "./mirror_query.ts";
import { MirrorTable } from "./mirror_table.ts";
import type { WorkerLink } from "./call_queue.ts";
import { MessageEncoder } from "./message_encoder.ts";
import type { Changes, FactValue, ModuleShape } from "./protocol.ts";

type DerivedValue = [valueOrError: unknown, failed: boolean];

interface Local extends System {
  registerModule(namespace: string, module: ModuleSpec): unknown;
  unregisterModule(namespace: string): void;
}

/**
 * A system with the worker's names and none of its code, which is never started. Its derivations
 * give what the worker last sent, and every change to its facts, an undo too, goes to the worker.
 */
export class Replica {
  readonly system: Local;
  readonly runtime: Runtime;
  readonly #link: WorkerLink;
  readonly client: MirrorClient;
  readonly #derived = new Map<string, Node<DerivedValue>>();
  /** By key, the last write that the worker has not answered, and the message that it goes in. */
  readonly #pending = new Map<string, { value: unknown; message: number }>();
  readonly #claims = new Map<string, unknown>();
  #isApplying = false;

  constructor(link: WorkerLink, shapes: ModuleShape[], options: CommonOptions) {
    this.#link = link;
    this.client = new MirrorClient(link);
    const modules = shapes[0]?.namespace === ""
      ? { module: this.#moduleOf(shapes[0]) }
      : { modules: {} };
    this.system = createSystem({ ...options, ...modules } as never) as unknown as Local;
    this.runtime = runtimeOf(this.system);
    this.client.attach(this.runtime);
    this.runtime.taps.push((fact, before) => {
      if (!fact.parent && !this.#isApplying && !Object.is(before, fact.stored)) this.#send(fact);
    });
  }

  /** Call it inside `batchAsApp`. */
  apply(changes: Changes): void {
    const { removed, added, facts, rows, derived, claimed, claimedRows, released } = changes;
    const { system, runtime } = this;
    for (const namespace of removed ?? []) {
      for (const { name } of runtime.instance(namespace).derivationsByName.values()) {
        this.#derived.delete(name);
      }
      system.unregisterModule(namespace);
    }
    for (const shape of added ?? []) {
      if (shape.namespace) system.registerModule(shape.namespace, this.#moduleOf(shape));
      this.#forwardEvents(shape.namespace);
    }
    // Every name is looked up before any value is applied.
    const writes = (facts ?? []).map((encoded) =>
      [this.#fact(encoded[0]), valueIn(encoded)] as const
    );
    const rowWrites = (rows ?? []).map(([key, row]) => [this.#table(key), row] as const);
    const outcomes = (derived ?? []).map(([key, ...outcome]) =>
      [this.#derived.get(key) ?? throwUnknown("derivation", key), outcome] as const
    );
    const pending = this.#pending;
    for (const [key, { message }] of pending) {
      if (message <= this.#link.queue.answers) pending.delete(key);
    }
    this.#isApplying = true;
    // The worker has yet to see a pending write, so what it says of that fact is out of date.
    for (const [fact, value] of writes) if (!pending.has(fact.key)) writeUnchecked(fact, value);
    // One that was meant for a module that has been replaced will land on its successor.
    for (const [key, { value }] of added ? pending : []) {
      const fact = runtime.facts.get(key);
      if (fact && !Object.is(fact.stored, value)) writeUnchecked(fact, value);
    }
    this.#isApplying = false;
    for (const [table, row] of rowWrites) table.show(row);
    for (const [key, item, row] of claimedRows ?? []) this.#table(key).claim(item, row);
    this.client.apply(changes);
    for (const [node, outcome] of outcomes) change(node, outcome);
    for (const key of released ?? []) this.#claims.delete(key);
    for (const encoded of claimed ?? []) this.#claims.set(encoded[0], valueIn(encoded));
  }

  getSnapshot(options?: SnapshotOptions): SystemSnapshot {
    const values = [...this.runtime.facts].map(([key, fact]) => {
      if (fact instanceof MirrorQuery) return { key, value: fact.snapshot(options?.errors) };
      if (fact instanceof MirrorTable) return { key, value: fact.snapshot() };
      const isClaimed = this.#claims.has(key) && !this.#pending.has(key);
      return { key, value: isClaimed ? this.#claims.get(key) : fact.stored };
    });
    return { version: 1, facts: toRecord(values) };
  }

  /** What `explain` shows of a fact, or of an entry or the size of a collection. Tracked. */
  shown(key: string): unknown {
    const { facts } = this.runtime;
    const fact = facts.get(key) ?? facts.get(key.replace(/\[.*|\.size$/s, ""));
    if (fact) read(fact.anyRowChanged ?? fact.node);
    if (!(fact instanceof MirrorTable)) return fact?.shown;
    return [fact.keys, ...fact.rows()].find((part) => part.key === key)?.shown;
  }

  #fact(key: string): Fact {
    return this.runtime.facts.get(key) ?? throwUnknown("fact", key);
  }

  #table(key: string): MirrorTable {
    const fact = this.#fact(key);
    return fact instanceof MirrorTable ? fact : throwUnknown("collection", key);
  }

  #send(fact: Fact): void {
    const { key, stored } = fact;
    const { queue } = this.#link;
    this.#pending.set(key, { value: stored, message: queue.next });
    // A tap may not throw, and the value has passed the check below or came from the worker.
    this.#link.send(
      stored === UNSET ? ["unset", key] : ["write", key, queue.encoder.encodeLossy(stored)],
    );
  }

  #moduleOf(
    { namespace, facts, tables = [], queries, derivations, events }: ModuleShape,
  ): ModuleSpec {
    const prefix = namespace && `${namespace}.`;
    const each = <T>(names: string[], make: (key: string) => T) =>
      Object.fromEntries(names.map((name) => [name, make(prefix + name)]));
    return {
      name: namespace,
      schema: {
        facts: {
          ...each(facts, (key) => ({ check: (value: unknown) => this.#check(key, value) })),
          ...each(tables, (key) => ({
            check: () => undefined,
            install: (site: FactSetup) => {
              const info = new Map(Object.entries(queries ?? {})).get(key.slice(prefix.length));
              return info ? this.client.install(site, info) : new MirrorTable(site, this.#link);
            },
          })),
        },
        events: each(events.map(([name]) => name), () => ({})),
      },
      derive: each(derivations, (key) => {
        const node = source<DerivedValue>(key, [undefined, false]);
        this.#derived.set(key, node);
        return () => {
          const [value, failed] = read(node);
          if (failed) throw value;
          return value;
        };
      }),
      // They only say which events are handled: `#forwardEvents` replaces their senders.
      events: each(
        events.filter(([, isHandled]) => isHandled).map(([name]) => name),
        () => () => {},
      ),
    };
  }

  /** An event changes nothing here, so it skips the journal that a system keeps for its handler. */
  #forwardEvents(namespace: string): void {
    const { events, prefix, module } = this.runtime.instance(namespace);
    const link = this.#link;
    for (const name of Object.keys(module.events!)) {
      const key = prefix + name;
      events[name] = (payload) => {
        link.checkOpen();
        link.send(["event", key, [link.queue.encoder.encode(payload, "event", key)]]);
        flush();
      };
    }
  }

  /** Comes before each write. The schema is the worker's to check. */
  #check(key: string, value: unknown): undefined {
    this.#link.checkOpen();
    new MessageEncoder().encode(value, "fact", key);
    // This write will change nothing here, but the worker's value may have moved on.
    const fact = this.#fact(key);
    if (Object.is(fact.stored, value)) this.#send(fact);
  }
}

function valueIn(encoded: FactValue): unknown {
  return encoded.length > 1 ? encoded[1] : UNSET;
}
