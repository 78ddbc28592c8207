import {
  type Access,
  batchAsApp,
  catchRejection,
  change,
  type Check,
  checkWrite,
  computed,
  Fact,
  type FactSetup,
  invalidFact,
  type Node,
  peek,
  type RowRecorder,
  source,
  UNSET,
  valueKey,
  type Write,
  write,
  writeUnchecked,
} from "../graph/mod.ts";
import type { ResolverSpec } from "../module/mod.ts";
import type { Instance, Runtime } from "../store/mod.ts";
import { type TaskRunner, taskRunnerFor, type TaskSpec } from "../task/mod.ts";
import { argumentOf } from "./argument.ts";
import type { Backend } from "./backend.ts";
import { type Client, clientOf } from "./client.ts";
import { checkerOfRows, type Definition, type Settings } from "./define.ts";
import type { Row } from "./row.ts";

/** The user's function, under the name that a resolver has for it. */
type Functions = Pick<ResolverSpec, "resolve" | "resolveBatchWithResults">;

/**
 * One query or mutation in one store. It is a fact whose stored value is a Map of its rows. What is
 * restored is merged in, since a server's snapshot knows nothing of what the page has since done.
 */
export abstract class Table<R extends Row = Row> extends Fact implements Backend {
  override readonly isOutsideHistory = true;
  override readonly anyRowChanged: Node<number>;
  override readonly whole: Node;
  readonly kind: Definition["kind"];
  readonly client: Client;
  /** The module that lists the definition, if one does. */
  readonly instance: Instance | undefined;
  /** The check that a row from outside has to pass. */
  readonly rowFits: Check;
  /** What runs on each write of a row. */
  readonly rowCheck: Check | undefined;
  readonly runner: TaskRunner;
  /** By id. */
  readonly byId: Map<string, R> = new Map();
  declare definition: Definition;
  /** The definition's options over the store's defaults. */
  declare options: Settings;
  /** Hears of `reset()` on the view, so that storage can drop the rows that this store never saw. */
  declare onReset?: () => void;
  /** The name of its tasks. In a system, that is the type of its requirements. */
  readonly #name: string;
  #map: Map<unknown, unknown> | undefined;

  constructor(
    definition: Definition,
    { key, index, taps, checkFor }: Omit<FactSetup, "scope">,
    runtime: Runtime,
    instance?: Instance,
  ) {
    const rowCheck = checkFor(definition.rowFits);
    super(key, index, definition.check, checkerOfRows(rowCheck), taps);
    this.kind = definition.kind;
    this.client = clientOf(runtime) as Client;
    this.instance = instance;
    this.rowFits = definition.rowFits;
    this.rowCheck = rowCheck;
    this.anyRowChanged = source(key, 0, this);
    this.whole = computed(key, () => {
      peek(this.anyRowChanged);
      return new Map(this.stored);
    }, this);
    this.define(definition);
    this.#name = key.slice(instance?.prefix.length);
    const { retry, timeout, concurrency, rateLimit } = this.options;
    this.runner = this.createRunner({ retry, timeout, concurrency, rateLimit });
    this.client.tables.add(this);
    change(this.node, this.bind());
  }

  abstract override bind(access?: Access): object;
  /** Drops every row. */
  abstract clear(): void;
  protected abstract createRow(id: string, item: unknown): R;
  /** Makes the runner of its tasks from their limits, as a rule through `runnerFor`. */
  protected abstract createRunner(limits: TaskSpec): TaskRunner;

  // @ts-expect-error: `Fact` only declares the field, so that this can take its place.
  override get stored(): ReadonlyMap<unknown, unknown> {
    this.#map ??= this.#collect((row) => row.stored);
    return this.#map;
  }

  override set stored(_: unknown) {}

  /** Whether the store is not destroyed, and the module not unregistered. */
  get isOpen(): boolean {
    return this.client.tables.has(this) && !this.client.runtime.isDestroyed;
  }

  /** Whether its requests need not wait for the network. */
  get isOnline(): boolean {
    return this.client.presence.isOnline || this.options.network === "always";
  }

  /** Whether a load or a call may start now. */
  get canRun(): boolean {
    return this.isOnline && this.client.runtime.isActive;
  }

  get #noun(): string {
    return this.kind === "mutation" ? "mutation" : "query";
  }

  /** Takes its function and options from a definition, which after a hot reload is a later one. */
  define(definition: Definition): void {
    const { queries, mutations } = this.client.runtime.options;
    const defaults = definition.kind === "mutation" ? mutations : queries;
    const given = [defaults ?? {}, definition.options].flatMap(Object.entries);
    const chosen = Object.fromEntries(given.filter(([, value]) => value !== undefined));
    this.definition = definition;
    this.options = { staleMs: 5000, keepMs: 300_000, ...chosen };
  }

  /** All rows, those that store nothing too. */
  rows(): R[] {
    return [...this.byId.values()];
  }

  /** The row of an argument or of a call's id, if there is one. */
  find(item: unknown): R | undefined {
    return this.byId.get(valueKey(argumentOf(this.key, item)));
  }

  /** The row of an argument or of a call's id, which is made if need be. */
  row(given: unknown): R {
    const item = argumentOf(this.key, given);
    const id = valueKey(item);
    let row = this.byId.get(id);
    if (!row) {
      row = this.createRow(id, item);
      this.byId.set(id, row);
    }
    return row;
  }

  /** Takes in the rows that the store starts with. `restore.ts` has what comes later. */
  override split(rows: unknown, write: Write): void {
    if (rows === UNSET) return;
    for (const [item, value] of rows as Map<unknown, unknown>) {
      this.row(item).restore(value, write);
    }
  }

  override assign(rows: unknown): void {
    this.split(rows, writeUnchecked);
  }

  /** Takes in what was waiting for its name. No event that throws can take that back. */
  takeOver({ stored, sent }: Fact): void {
    const problem = stored === UNSET ? undefined : this.fits(stored);
    if (problem) return this.report(invalidFact(this.key, problem));
    this.sent = sent;
    this.split(stored, (row, value) => row.assign(value));
  }

  /** The stored value with what `valueOf` gives for each row that has an open write. */
  override settled(_hidden: unknown, valueOf: (row: Fact) => unknown): unknown {
    return this.rows().some((row) => row.top) ? this.#collect(valueOf) : this.stored;
  }

  /** A table has no past: an effect's `prev` has it as it is now. */
  override rowRecorder(): RowRecorder {
    const record = { key: this.key, value: this.node.value };
    return { record, note() {}, update: () => false, restore: () => true };
  }

  /** Takes in that a row's stored value changes. */
  noteChange(): void {
    this.#map = undefined;
    change(this.anyRowChanged, this.anyRowChanged.value + 1);
  }

  reset(): void {
    this.change(() => {
      this.clear();
      this.onReset?.();
    });
  }

  /** Runs `fn` as a write to the fact, which a derivation may not make. */
  change(fn: () => void): void {
    checkWrite(this, []);
    batchAsApp(fn);
  }

  /** Writes a row in the user's name. A cancelled run's `access` drops the write. */
  write(row: Fact, value: unknown, access: Access | undefined): void {
    if (access) access.tryWrite(row, value);
    else write(row, value);
  }

  /** Whether an error says that no response came, so that the server may or may not have been reached. */
  isUnanswered(error: unknown): boolean {
    return !!this.guard(() => (this.options.isUnanswered ?? looksUnanswered)(error as Error));
  }

  /** Calls user code, and reports what it throws or rejects with. */
  guard<T>(fn: () => T): T | undefined {
    try {
      const result = fn();
      catchRejection(result, this.report);
      return result;
    } catch (error) {
      this.report(error);
    }
  }

  /** Reports an error from outside a task. One that `isTaken` by a caller stays off the console. */
  readonly report = (error: unknown, isTaken?: boolean): void => {
    this.client.runtime.errors.reportThrown("resolver", this.key, error, isTaken, this.#noun);
  };

  /** Calls the user's function. While the network is in question, how that ends settles it. */
  protected request(...args: unknown[]): unknown {
    const { presence } = this.client;
    const { fn } = this.definition;
    const result = fn(...args);
    if (presence.isProbing && this.options.network !== "always") {
      Promise.resolve(result).then(
        () => presence.endProbe(true),
        (error) => this.isUnanswered(error) && presence.endProbe(false),
      );
    }
    return result;
  }

  /** These functions, or in a test system the mocks that stand in for them. */
  protected mockable(functions: Functions): Functions {
    const spec = { ...functions, requirement: this.#name };
    const [first] = this.client.runtime.instances.values();
    return (this.instance ?? first)?.module.mockResolver?.(spec) ?? spec;
  }

  runnerFor(spec: TaskSpec): TaskRunner {
    return taskRunnerFor(this.client.runtime, this.instance, this.#name, {
      ...spec,
      noun: this.#noun,
    });
  }

  #collect(valueOf: (row: R) => unknown): Map<unknown, unknown> {
    const pairs = this.rows().map((row) => [row.item, valueOf(row)] as const);
    return new Map(pairs.filter(([, value]) => value !== UNSET));
  }
}

/** How `fetch`, a timeout, axios and a gateway fail when no response comes. */
function looksUnanswered(error: unknown): boolean {
  const { name, code, status } = Object(error);
  return error instanceof TypeError || name === "TimeoutError" || code === "ERR_NETWORK" ||
    [408, 429, 502, 503, 504].includes(status);
}
