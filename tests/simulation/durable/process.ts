import { durableSystems, type KvStore } from "@setpoint/core/kv";
import { FAULTS, through } from "../../adapters/kv/faults.ts";
import type { ManualClock } from "../kit/mod.ts";
import { type Call, jobsModule, tagsOf } from "./jobs.ts";
import { type Design, LEASE_MS, type Step } from "./program.ts";

/** What all processes share. */
export interface Machine {
  design: Design;
  store: KvStore;
  clock: ManualClock;
  call: Call;
  /** How long the next call to the database takes. */
  latency(): number;
  report(error: unknown): void;
}

/** One process. Its timers, and the answers to its calls, wait while it is paused or dead. */
export class Process {
  readonly systems;
  faults: Extract<Step, { do: "fault" }>[] = [];
  server: { stop: AbortController; served: Promise<void> } | undefined;
  isDead = false;
  /** The signals of the limited resolver's calls that have not returned. */
  readonly attempts = new Set<AbortSignal>();
  readonly #clock: ManualClock;
  #pausedUntil = 0;

  constructor({ design, store, clock, call, latency, report }: Machine, skew: number) {
    this.#clock = clock;
    const travel = () => {
      const ms = latency();
      return ms === 0 || new Promise((resolve) => clock.setTimeout(() => resolve(ms), ms));
    };
    const kv = through(store, async (apply) => {
      await this.#awake();
      await travel();
      const [next] = this.faults;
      const fault = next && next.skip-- === 0 && this.faults.shift();
      const delay = () => clock.setTimeout(apply, next.lateMs);
      return (fault ? FAULTS[fault.fault](apply, delay) : apply())
        .finally(async () => (await travel(), this.#awake()));
    }, async () => (await travel(), this.#awake()));

    const timers = new Set<number>();
    this.systems = durableSystems(kv, {
      module: jobsModule(design),
      prefix: ["test"],
      leaseMs: LEASE_MS,
      holdMs: design.holdMs,
      maxCrashes: 50,
      limits: design.limit && { do: design.limit },
      concurrency: design.oneAtATime && 1,
      tags: tagsOf,
      errorBoundary: { onError: report },
      services: {
        call: async (job, step, key, attempt, signal) => {
          await this.#awake();
          if (signal) this.attempts.add(signal);
          await call(job, step, key, attempt).finally(() => {
            this.attempts.delete(signal!);
            return this.#awake();
          });
        },
      },
      clock: {
        now: () => clock.now() + skew,
        setTimeout: (callback, ms) => {
          const fire = async () => (await this.#awake(), timers.delete(id) && callback());
          const id = clock.setTimeout(fire, ms);
          return timers.add(id), id;
        },
        clearTimeout: (id: number) => (timers.delete(id), clock.clearTimeout(id)),
      },
    });
  }

  pause(ms: number): void {
    this.#pausedUntil = this.#clock.now() + ms;
  }

  serve(): void {
    const stop = new AbortController();
    this.server ??= { stop, served: this.systems.serve({ signal: stop.signal }) };
  }

  stop(): Promise<void> | undefined {
    const { stop, served } = this.server ?? {};
    this.server = undefined;
    return stop?.abort(), served;
  }

  async #awake(): Promise<void> {
    for (let ms; (ms = this.#pausedUntil - this.#clock.now()) > 0;) {
      await new Promise<void>((resolve) => this.#clock.setTimeout(resolve, ms));
    }
    if (this.isDead) await new Promise(() => {});
  }
}
