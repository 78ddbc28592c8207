import { change, computed, type FactSetup, type Node, read, source } from "../../core/graph/mod.ts";
import { createMutationView, type MutationBackend, share } from "../../core/query/internal.ts";
import type { MutationCall } from "../../core/query/mod.ts";
import type { Invoke, WorkerLink } from "./call_queue.ts";
import { MirrorTable } from "./mirror_table.ts";
import type { QueryInfo } from "./protocol.ts";

/** A mirror's mutation. Its rows are the worker's unfinished calls, for snapshots. */
export class MirrorMutation extends MirrorTable implements MutationBackend {
  readonly kind = "mutation";
  /** The name of its definition. */
  readonly name: string | undefined;
  readonly calls: Node<readonly MutationCall<unknown>[]> = source(this.key, []);
  readonly isPending: Node<boolean> = computed(
    this.key,
    () => read(this.calls).some(({ state }) => state !== "failed"),
  );
  readonly error: Node<Error | null> = source(this.key, null);
  readonly #invoke: Invoke;

  constructor(site: FactSetup, info: QueryInfo, link: WorkerLink, invoke: Invoke) {
    super(site, link);
    this.name = info.name;
    this.#invoke = invoke;
    change(this.node, this.bind());
  }

  override bind(): object {
    return createMutationView(this);
  }

  send(input: unknown): Promise<unknown> {
    return this.#invoke("send", [input]).promise;
  }

  retry(id: string): Promise<unknown> {
    return this.#invoke("retry", [id]).promise;
  }

  dismiss(id: string): void {
    this.#invoke("dismiss", [id]);
  }

  reset(): void {
    this.#invoke("reset", []);
  }

  /** Takes in the worker's calls and its last error. */
  showCalls(calls: readonly MutationCall<unknown>[], error: unknown): void {
    change(this.calls, share(this.calls.value, calls));
    change(this.error, error as Error | null);
  }
}
