import { createSystem, type System, type SystemView } from "@setpoint/core";
import { connectSystem, serveSystem } from "@setpoint/core/worker";
import { Wire } from "../../adapters/worker/wire.ts";
import { flat } from "./layout.ts";
import { keyOf, moduleFor, react } from "./module.ts";
import { TYPES, type Value } from "./program.ts";
import { Subject } from "./subject.ts";
import { Witness } from "./witness.ts";
import type { World } from "./world.ts";

/** A program's system, with its listeners and its mirror. */
export class Stage {
  readonly system: System;
  readonly wire: Wire | undefined;
  mirror: SystemView | undefined;
  /** The last value that a listener heard, by key. */
  readonly heard = new Map<string, unknown>();
  readonly #witness: Witness;
  readonly #stops = new Map<Subject, (() => void)[]>();

  constructor(readonly world: World) {
    const { program, clock } = world;
    this.#witness = new Witness(world, () => this.system.inspect());
    const host = new Subject(program.modules ? "host." : "", world);
    const module = moduleFor(this.#witness, host);
    const options = {
      ...program.modules ? { modules: { host: module } } : { module },
      clock: {
        ...clock,
        // A time that has come is a change too.
        setTimeout: (callback: () => void, ms: number) =>
          clock.setTimeout(() => (world.subjects.forEach((it) => it.observe()), callback()), ms),
      },
      plugins: [this.#witness.plugin],
      debug: { timeTravel: program.travel === "debug" },
      history: program.travel === "history" || undefined,
    } as never;
    this.wire = program.mirror && new Wire();
    this.system =
      (this.wire ? serveSystem(options, this.wire.worker) : createSystem(options)) as never;

    this.#admit(host);
    this.system.start();
  }

  async connect(): Promise<void> {
    const connecting = connectSystem(this.wire!.page, { onError() {} });
    await this.wire!.drain();
    this.mirror = await connecting as never;
  }

  /** A module's part of `facts`, `derive` or `events`. */
  partOf<T = Value>(whole: object, { prefix }: Subject): Record<string, T> {
    return prefix ? Reflect.get(whole, prefix.slice(0, -1)) : whole as never;
  }

  factsOf({ facts }: { facts: object }, subject: Subject): Record<string, Value> {
    return flat(this.world.program, this.partOf(facts, subject));
  }

  /** Registers the guest, or removes it. */
  toggleGuest(): void {
    const { world } = this;
    const system = this.system as System & Record<`${"un" | ""}registerModule`, CallableFunction>;
    const guest = world.present[1];
    if (guest) {
      guest.control("remove");
      for (const stop of this.#stops.get(guest)!) stop();
      world.dismiss("outside", guest, "rejects", () => true);
      system.unregisterModule("guest");
      guest.isRemoved = true;
    } else {
      const subject = new Subject("guest.", world);
      system.registerModule("guest", moduleFor(this.#witness, subject));
      this.#admit(subject);
    }
  }

  #admit(subject: Subject): void {
    const { world, system, heard } = this;
    const { prefix } = subject;
    world.subjects.push(subject);
    subject.attach(this.factsOf(system, subject));

    heard.set(`${prefix}summary`, system.read(`${prefix}summary`));
    const stops = [
      system.watch(`${prefix}summary`, (value) => heard.set(`${prefix}summary`, value)),
    ];
    world.program.reactions.forEach((reaction, index) => {
      if (reaction.kind !== "listener") return;
      subject.heard[index] = subject.facts[reaction.on];
      stops.push(system.watch(prefix + keyOf(world.program, reaction), (value) => {
        subject.heard[index] = value as Value;
        subject.observe();
        react(world, subject, reaction, subject.facts);
      }));
    });
    if (world.program.watched && prefix !== "guest.") {
      // A predicate that never holds is the core's way to follow a status.
      const follow = () => {
        for (const type of TYPES) heard.set(type, system.status(prefix + type));
        return false;
      };
      system.when(follow).catch(() => {});
    }
    this.#stops.set(subject, stops);
  }
}
