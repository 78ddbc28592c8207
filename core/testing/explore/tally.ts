import { reconcilerOf } from "../../reconcile/mod.ts";
import type { System } from "../../contract/mod.ts";
import type { SetpointError } from "../../error.ts";
import { runtimeOf } from "../../store/mod.ts";

/** Messages may hold values, so that there is no end of different ones. */
const MAX_MESSAGES = 20;

/** What a search gathers over all its schedules: the parts that acted, and what went unheard. */
export class Tally {
  #parts: { constraints: Set<string>; resolvers: Set<string> } | undefined;
  readonly #warnings = new Set<string>();
  readonly #errors = new Map<string, SetpointError>();

  /** The constraints, then the resolvers, that have not acted. */
  get uncovered(): string[] {
    return [...this.#parts?.constraints ?? [], ...this.#parts?.resolvers ?? []];
  }

  /** Learns the names of the parts from the first system. */
  meet(system: System): void {
    if (this.#parts) return;
    const { constraints, resolvers } = system.inspect();
    this.#parts = {
      constraints: new Set(constraints.map(({ id }) => id)),
      resolvers: new Set(resolvers.map(({ id }) => id)),
    };
  }

  constraintActed(id: string): void {
    this.#parts?.constraints.delete(id);
  }

  /** Hooks name only the first constraint to want a requirement, so this looks for the others. */
  seeWanters(system: System, id?: string): void {
    if (!this.#parts?.constraints.size) return;
    const { works } = reconcilerOf(runtimeOf(system))!;
    for (const work of id ? [works.get(id)] : works.values()) {
      for (const emitter of work?.emitters ?? []) this.constraintActed(emitter.id);
    }
  }

  resolverActed(id: string): void {
    this.#parts?.resolvers.delete(id);
  }

  warn(text: string): void {
    if (this.#warnings.size < MAX_MESSAGES) this.#warnings.add(text);
  }

  error(error: SetpointError): void {
    const key = `${error.code} ${error.source} ${error.sourceId}`;
    if (!this.#errors.has(key) && this.#errors.size < MAX_MESSAGES) this.#errors.set(key, error);
  }

  /** Prints once what each of thousands of systems would have printed. */
  print(withErrors: boolean): void {
    for (const text of this.#warnings) console.warn(text);
    if (withErrors) { for (const error of this.#errors.values()) console.error(error); }
  }
}
