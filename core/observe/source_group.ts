/**
 * Sources that read the same few inputs, as the rows of a list do that each select from one array.
 * The graph would visit several objects for each of them on every change, and most would turn out
 * unchanged. A group takes their place in the graph, and runs their functions in one loop.
 *
 * @module
 */
import {
  computed,
  depsOf,
  invalidate,
  listen,
  type Node,
  peek,
  release,
  untracked,
} from "../graph/mod.ts";

/** A group is made for inputs that each have at least so many subscribers. */
const MIN_SUBSCRIBERS = 16;

/** A source in a group. */
export interface Member {
  /** The member's value when it joined. */
  value: unknown;
  /** The member's function. */
  compute(): unknown;
  /** Has the member return to the graph, with its present value if that is known and has the same inputs. */
  leaveGroup(result?: { value: unknown }): void;
  report(error: unknown): void;
}

/** The groups, by their last input. */
const groups = /* @__PURE__ */ new WeakMap<Node, SourceGroup[]>();

/** The group for what `node` has read, if enough others read the same. */
export function groupFor(node: Node): SourceGroup | undefined {
  const last = node.depsTail?.dep as Node | undefined;
  if (!last) return;
  const known = groups.get(last)?.find((group) => group.hasInputsOf(node));
  if (known) return known.isBehind ? undefined : known;
  if (!isPopular(last)) return;
  const inputs = depsOf(node);
  return inputs.every(isPopular) ? new SourceGroup(inputs) : undefined;
}

function isPopular(node: Node): boolean {
  let count = 0;
  for (let at = node.subs; at && count < MIN_SUBSCRIBERS; at = at.nextSub) count++;
  return count === MIN_SUBSCRIBERS;
}

export class SourceGroup {
  readonly inputs: Node[];
  readonly #members = new Set<Member>();
  /** Counts up whenever an input changes. */
  readonly #version: Node<number>;
  readonly #stop: () => void;
  /** The version for which the members' values are right. */
  #checked: number;

  constructor(inputs: Node[]) {
    const last = inputs.at(-1)!;
    this.inputs = inputs;
    let count = 0;
    this.#version = computed(last.name, () => {
      for (const input of inputs) peek(input);
      return ++count;
    });
    this.#stop = listen(this.#version, () => this.#check(), (error) => {
      const [first] = this.#members;
      first?.report(error);
    });
    this.#checked = this.#version.value;
    groups.set(last, [...groups.get(last) ?? [], this]);
  }

  /** Whether an input has changed, and the group has yet to hear of it, as in a batch. */
  get isBehind(): boolean {
    return untracked(() => peek(this.#version)) !== this.#checked;
  }

  /** Whether `node` has read just this group's inputs. */
  hasInputsOf(node: Node): boolean {
    let at = node.depsTail;
    for (let index = this.inputs.length - 1; index >= 0; index--) {
      if (at?.dep !== this.inputs[index]) return false;
      at = at.prevDep;
    }
    return at === undefined;
  }

  add(member: Member, value: unknown): void {
    member.value = value;
    this.#members.add(member);
  }

  delete(member: Member): void {
    this.#members.delete(member);
    if (this.#members.size > 0) return;
    const last = this.inputs.at(-1)!;
    groups.set(last, groups.get(last)!.filter((group) => group !== this));
    this.#stop();
    release(this.#version);
  }

  /** Sends the members whose value or inputs have changed back to the graph, which tells their listeners. */
  #check(): void {
    const members = this.#members.values();
    let member: Member | undefined;
    // One run of this node tries members until it meets one that has to leave, and gives its value.
    const trial: Node = computed("selector", () => {
      for (member of members) {
        // Start the record of reads anew. It is exact only for a member that reads just the inputs.
        trial.depsTail = undefined;
        const value = member.compute();
        if (!Object.is(value, member.value) || !this.hasInputsOf(trial)) return value;
      }
      member = undefined;
    });
    do {
      invalidate(trial);
      peek(trial);
      member?.leaveGroup(!trial.failed && this.hasInputsOf(trial) ? trial : undefined);
    } while (member);
    release(trial);
    this.#checked = this.#version.value;
  }
}
