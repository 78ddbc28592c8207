import type { SetpointError } from "../error.ts";
import type { Instance } from "../store/mod.ts";
import type { Call, Target } from "./call.ts";
import type { Client, Member, Task } from "./client.ts";
import type { Host } from "./host.ts";

/** What the outbox asks of a call's mutation. */
export interface Dispatcher {
  start(call: Call): void;
  fail(call: Call, error: unknown): void;
  /** Has its list of calls made again. */
  touch(): void;
}

const outboxes = /* @__PURE__ */ new WeakMap<Instance, Outbox>();

/** The unfinished calls of one module's mutations. It says when each goes, and when queries load. */
export class Outbox implements Member, Task {
  readonly namespace: string;
  readonly #client: Client;
  /** In the order sent. */
  #calls: [Call, Dispatcher][] = [];
  /** What accepted calls have made stale, and other calls have yet to change, with the last of those. */
  #stale: { target: Target; heldBy?: Call }[] = [];
  #lastOrder = 0;

  static of(host: Host): Outbox {
    return outboxes.get(host.instance) ?? new Outbox(host);
  }

  constructor({ instance, client }: Host) {
    this.namespace = instance.namespace;
    this.#client = client;
    outboxes.set(instance, this);
    client.members.add(this);
  }

  /** The place of a call that is sent at `now`. Going by the time puts it after those not loaded yet. */
  nextOrder(now: number): number {
    return this.#lastOrder = Math.max(now, this.#lastOrder + 1);
  }

  add(call: Call, dispatcher: Dispatcher): void {
    this.#lastOrder = Math.max(this.#lastOrder, call.order);
    this.#calls.push([call, dispatcher]);
    this.#calls.sort(([a], [b]) => a.order - b.order);
    this.schedule();
  }

  /** Takes a call out, with what it has made `stale`. */
  remove(call: Call, stale: Target[] = []): void {
    this.#calls = this.#calls.filter(([other]) => other !== call);
    for (const target of stale) {
      const [cache, only] = target;
      // Stored at once, as a reload may come before the last call has ended.
      cache.forEach(only, (entry) => entry.expire());
      const isKnown = this.#stale.some(({ target: [other, its] }) =>
        other === cache && (!its || its.id === only?.id && only)
      );
      if (!isKnown) this.#stale.push({ target });
    }
    this.schedule();
  }

  schedule(): void {
    this.#client.schedule(this);
  }

  step(): void {
    const taken = new Set<unknown>();
    for (const [call, dispatcher] of this.#calls) {
      const isNext = call.queue === undefined || !taken.has(call.queue);
      const canStart = isNext && !call.withdraw && call.host.isActive &&
        this.#client.presence.isOnline;
      if (canStart) call.rehearse();
      const { fault } = call;
      call.fault = undefined;
      // A call that the server may have cannot be failed here.
      if (fault && !call.withdraw && call.startedAt === Infinity) {
        dispatcher.fail(call, fault[0]);
        call.host.report(fault[0], call.reply.promise.isHeard);
        continue;
      }
      if (fault) call.host.report(fault[0]);
      taken.add(call.queue);
      if (canStart) dispatcher.start(call);
    }
    this.#loadStale();
  }

  #loadStale(): void {
    this.#stale = this.#stale.filter((stale) => {
      const { target } = stale;
      if (stale.heldBy?.concerns(target)) return true;
      stale.heldBy = this.#calls.findLast(([call]) => call.concerns(target))?.[0];
      if (!stale.heldBy) target[0].forEach(target[1], (entry) => entry.invalidate());
      return !!stale.heldBy;
    });
  }

  refresh(): void {
    for (const [, dispatcher] of this.#calls) dispatcher.touch();
    this.schedule();
  }

  /** The calls stay stored, so that the next system sends them. */
  close(reason: SetpointError): void {
    for (const [call] of this.#calls.splice(0)) call.reply.reject(reason);
    this.#stale = [];
  }
}
