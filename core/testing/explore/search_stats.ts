import type { System } from "../../contract/mod.ts";
import type { SetpointError } from "../../error.ts";
import { reconcilerOf } from "../../reconcile/mod.ts";
import { runtimeOf } from "../../store/mod.ts";

/** Messages may contain values, so the number of different ones needs a limit. */
const MAX_MESSAGES = 20;

/** What a search gathers over all schedules: coverage, warnings and unhandled errors. */
export class SearchStats {
  #parts: { constraints: Set<string>; resolvers: Set<string> } | undefined;
  readonly #warnings = new Set<string>();
  readonly #errors = new Map<string, SetpointError>();

  /** The constraints that never required anything, then the resolvers that never ran. */
  get uncovered(): string[] {
    return [...this.#parts?.constraints ?? [], ...this.#parts?.resolvers ?? []];
  }

  /** Takes the names of the constraints and resolvers from the first system. */
  listParts(system: System): void {
    if (this.#parts) return;
    const { constraints, resolvers } = system.inspect();
    this.#parts = {
      constraints: new Set(constraints.map(({ id }) => id)),
      resolvers: new Set(resolvers.map(({ id }) => id)),
    };
  }

  coverConstraint(id: string): void {
    this.#parts?.constraints.delete(id);
  }

  /** Covers every constraint that wants a requirement. Plugin hooks name only the first one. */
  coverRequesters(system: System, id?: string): void {
    if (!this.#parts?.constraints.size) return;
    const { works } = reconcilerOf(runtimeOf(system))!;
    for (const work of id ? [works.get(id)] : works.values()) {
      for (const requester of work?.requesters ?? []) this.coverConstraint(requester.id);
    }
  }

  coverResolver(id: string): void {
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
    if (!withErrors) return;
    for (const error of this.#errors.values()) console.error(error);
  }
}
