import type { Inspection, RequirementStatus, Target } from "../../core/contract/mod.ts";
import { change, type Node, read, source } from "../../core/graph/mod.ts";
import { IDLE, payloadKey, type Phase, statusIn, StatusSignal } from "../../core/reconcile/mod.ts";
import { explanationOf } from "../../core/inspection/mod.ts";
import type { Changes, ConstraintRow, HookCall, WorkRow } from "./protocol.ts";

/** A mirror's copy of what the system wants and is doing. Every read is tracked. */
export class MirrorRequirements {
  readonly #works = new Map<number, WorkRow>();
  readonly #constraints = new Map<string, ConstraintRow>();
  readonly #inputs = new Map<string, string[]>();
  /** By namespace. */
  readonly #resolvers = new Map<string, string[]>();
  readonly #statuses = new Map<string, Node<RequirementStatus>>();
  /** The requirements under each of their handles, and the statuses of those that are followed. */
  readonly #byHandle = new Map<string, WorkRow>();
  readonly #gauges = new Map<string, StatusSignal>();
  readonly #revision = source("activity", 0);

  /** Call it inside a batch. */
  apply({ removed, added, works, constraints, inputs, statuses }: Changes): void {
    for (const namespace of removed ?? []) this.#resolvers.delete(namespace);
    for (const { namespace, resolvers } of added ?? []) this.#resolvers.set(namespace, resolvers);
    this.#index(works ?? []);
    merge(this.#works, works);
    merge(this.#constraints, constraints);
    merge(this.#inputs, inputs);
    for (const [id, row] of constraints ?? []) if (!row) this.#inputs.delete(id);
    for (const [name, status] of statuses ?? []) change(this.#statusNode(name), status);
    if (removed || added || works || constraints || inputs) {
      change(this.#revision, this.#revision.value + 1);
    }
  }

  /**
   * What the worker would have sent, had it lived to end its work: as failed, given an `error`, or
   * else as cancelled. So no spinner sticks.
   */
  ending(error: Error | undefined): Changes {
    const hooks = this.#running().map((
      { id, requirement, fromConstraint, resolverId },
    ): HookCall => [
      error ? "onResolverError" : "onResolverCancel",
      resolverId!,
      { id, requirement, fromConstraint },
      error,
    ]);
    const statuses: Changes["statuses"] = [];
    for (const [name, { value }] of this.#statuses) {
      if (!value.isLoading) continue;
      const failed = value.failed + value.pending + value.inflight;
      statuses.push([name, error ? { ...IDLE, failed, hasError: true, lastError: error } : IDLE]);
    }
    return { hooks, statuses, works: [...this.#works.keys()].map((serial) => [serial]) };
  }

  status(target: Target): RequirementStatus {
    const own = this.#statusOfOne(handleOf(target));
    const isOne = typeof target !== "string" || target.endsWith("}") || own !== IDLE;
    return isOne ? own : read(this.#statusNode(target));
  }

  inspect(): Inspection {
    const rows = this.#rows();
    const resolvers = new Map(
      [...this.#resolvers.values()].flat().map((id) => [id, { id, inflight: 0, queued: 0 }]),
    );
    for (const { resolverId, startedAt } of rows) {
      const counts = resolvers.get(resolverId!);
      if (counts) counts[startedAt === undefined ? "queued" : "inflight"]++;
    }
    return {
      unmet: rows.filter((row) => row.wanted)
        .map(({ id, requirement, fromConstraint, state }) => (
          { id, requirement, fromConstraint, state }
        )),
      inflight: this.#running()
        .map((row) => ({ id: row.id, resolverId: row.resolverId!, startedAt: row.startedAt! })),
      constraints: [...this.#constraints.values()].map((row) => ({ ...row })),
      resolvers: [...resolvers.values()],
    };
  }

  explain(target: Target, valueOf: (key: string) => unknown): string | null {
    const one = this.#byHandle.get(handleOf(target));
    return this.#rows()
      .filter((row) => row === one || row.names.includes(target as string))
      .map((row) => {
        const keys = this.#inputs.get(row.constraint) ?? [];
        const inputs = new Map(keys.map((key) => [key, valueOf(key)]));
        return explanationOf(row, row.constraint, inputs, row.description);
      })
      .join("\n\n") || null;
  }

  /** What a `settle()` that has timed out was waiting for. */
  busy(): string[] {
    return this.#rows().filter((row) => row.resolverId !== undefined)
      .map(({ id, resolverId, state }) => `${id} (${resolverId}, ${state})`);
  }

  #rows(): WorkRow[] {
    read(this.#revision);
    return [...this.#works.values()];
  }

  #running(): WorkRow[] {
    return this.#rows().filter((row) => row.startedAt !== undefined);
  }

  #index(works: NonNullable<Changes["works"]>): void {
    const touched: string[] = [];
    for (const [serial] of works) touched.push(...handlesOf(this.#works.get(serial)));
    for (const handle of touched) this.#byHandle.delete(handle);
    for (const [, row] of works) {
      for (const handle of handlesOf(row)) {
        this.#byHandle.set(handle, row!);
        touched.push(handle);
      }
    }
    for (const handle of touched) this.#gauges.get(handle)?.update();
  }

  #statusOfOne(handle: string): RequirementStatus {
    const measure = () => {
      const row = this.#byHandle.get(handle);
      return statusIn(row && phaseOf(row), row);
    };
    const gauge = this.#gauges.get(handle) ??
      new StatusSignal(measure, () => this.#statusOfOne(handle), (delta) => {
        if (delta > 0) this.#gauges.set(handle, gauge);
        else this.#gauges.delete(handle);
      });
    if (!gauge.isFollowed) gauge.update();
    return gauge.read();
  }

  #statusNode(name: string): Node<RequirementStatus> {
    let node = this.#statuses.get(name);
    if (!node) {
      node = source(name, IDLE);
      this.#statuses.set(name, node);
    }
    return node;
  }
}

/** What one requirement is looked up by. A resolver's `key` stays in the worker, so it is by value. */
function handleOf(target: Target): string {
  return typeof target === "string" ? target : `\0${target.type}${payloadKey(target)}`;
}

/** An id that is a bare type is left out, since that string stands for the whole type. */
function handlesOf(row: WorkRow | undefined): string[] {
  if (!row) return [];
  const handles = row.names.map((type) => handleOf({ ...row.requirement, type }));
  return row.names.includes(row.id) ? handles : [row.id, ...handles];
}

function phaseOf({ state, resolverId, startedAt }: WorkRow): Phase {
  if (resolverId !== undefined) return startedAt === undefined ? "pending" : "inflight";
  return state === "failed" || state === "unhandled" ? "failed" : undefined;
}

function merge<K, V>(map: Map<K, V>, rows: [K, V?][] = []): void {
  for (const [key, row] of rows) {
    if (row) map.set(key, row);
    else map.delete(key);
  }
}
