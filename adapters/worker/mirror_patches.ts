/**
 * The page's half of `apply` and of `set` with a function, neither of which can be sent to a worker.
 * The page keeps the function, and sends a ticket. The worker responds with the data that the
 * function is due on: what it has now, and later the response of each load that was in flight. The
 * page sends back the result, and shows it meanwhile. `page_patches.ts` is the worker's half.
 *
 * @module
 */
import {
  change,
  Fact,
  type Node,
  read,
  sameValue,
  source,
  valueKey,
  write,
} from "../../core/graph/mod.ts";
import type { Change, Selection } from "../../core/query/internal.ts";
import type { WorkerLink } from "./call_queue.ts";
import type { DuePatch, PatchRequest } from "./protocol.ts";

interface Patch {
  readonly ticket: number;
  readonly change: Change;
  /** The `valueKey` of the one entry that the patch is for, if it is not for all. */
  readonly onlyId: string | undefined;
  /** Whether it comes from `set`, and so may create data, and need not be safe to repeat. */
  readonly isSet: boolean;
  /** The number of the message that carries its ticket. */
  readonly message: number;
  /** A fact that is true. Writing it lets an `apply` whose later patch throws take this one back. */
  readonly isKept: Fact;
  /** The entries that the page has replaced since, which the patch must leave alone. */
  readonly replacedIds: Set<string>;
}

/** The patches of one mirrored query that the worker may still ask for. */
export class MirrorPatches {
  readonly #key: string;
  readonly #link: WorkerLink;
  readonly #report: (error: unknown) => void;
  readonly #byTicket = new Map<number, Patch>();
  /** The patches that the worker has yet to hear of. */
  readonly #unsent: Node<readonly Patch[]>;
  #tickets = 0;

  constructor(key: string, link: WorkerLink, report: (error: unknown) => void) {
    this.#key = key;
    this.#link = link;
    this.#report = report;
    this.#unsent = source(key, []);
  }

  /** Shows a patch, and tells the worker of it. Call it inside a batch. */
  add({ only }: Selection, changeData: Change, isSet: boolean): void {
    const link = this.#link;
    link.checkOpen();
    const patch: Patch = {
      ticket: this.#tickets++,
      change: changeData,
      onlyId: only && valueKey(only[0]),
      isSet,
      message: link.queue.next,
      isKept: new Fact(this.#key, -1, () => undefined, undefined, []),
      replacedIds: new Set(),
    };
    write(patch.isKept, true);
    this.#byTicket.set(patch.ticket, patch);
    change(this.#unsent, [...this.#unsent.value, patch]);
    link.send(["patch", this.#key, [patch.ticket, link.queue.encoder.encodeLossy(only), isSet]]);
  }

  /** Takes in that the worker has carried out more messages. It says itself where their patches are due. */
  acknowledge(): void {
    const { value } = this.#unsent;
    const unsent = value.filter(({ message }) => message > this.#link.queue.answers);
    if (unsent.length < value.length) change(this.#unsent, unsent);
  }

  /** Forgets a patch that the worker will not ask for again. */
  end(ticket: number): void {
    this.#byTicket.delete(ticket);
  }

  /** Keeps the patches so far off an entry that is being replaced or, with no argument, off all. */
  cancel(only?: Selection["only"]): void {
    for (const patch of this.#byTicket.values()) {
      if (only) patch.replacedIds.add(valueKey(only[0]));
      else patch.isKept.assign(false);
    }
  }

  /** An entry's data with the patches that the worker has yet to store. Tracked. */
  shownOver(arg: unknown, data: unknown, due: readonly DuePatch[]): unknown {
    const unsent = read(this.#unsent).map(({ ticket }) => ({ ticket, isOverLoad: false }));
    return this.#run(arg, data, [...due, ...unsent], () => {}).data;
  }

  /** Sends the worker what the due patches make of an entry's data. */
  respond(arg: unknown, { version, base, due }: PatchRequest): void {
    const { encoder } = this.#link.queue;
    const { data, isInDoubt } = this.#run(arg, base, due, this.#report);
    let encoded;
    try {
      if (data !== base) encoded = encoder.encode(data, "fact", this.#key);
    } catch (error) {
      this.#report(error);
    }
    const result = { version, count: due.length, data: encoded, isInDoubt };
    this.#link.send(["patched", this.#key, [encoder.encodeLossy(arg), result]]);
  }

  #run(
    arg: unknown,
    data: unknown,
    due: readonly DuePatch[],
    onError: (error: unknown) => void,
  ): { data: unknown; isInDoubt: boolean } {
    const id = valueKey(arg);
    let isInDoubt = false;
    for (const { ticket, isOverLoad } of due) {
      const patch = this.#byTicket.get(ticket);
      if (!patch || (patch.onlyId ?? id) !== id || patch.replacedIds.has(id)) continue;
      if (!read(patch.isKept.node) || data === undefined && !patch.isSet) continue;
      try {
        const next = patch.change(data, arg);
        // A load's response may have the change already, and this one would then count twice.
        if (isOverLoad && patch.isSet && !sameValue(next, patch.change(next, arg))) {
          isInDoubt = true;
        } else data = next;
      } catch (error) {
        onError(error);
      }
    }
    return { data, isInDoubt };
  }
}
