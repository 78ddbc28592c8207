import type { Instance } from "./instance.ts";
import { requireFeature } from "./features.ts";
import { SetpointError } from "../error.ts";
import { type Fact, type Node, read, write } from "../graph/mod.ts";
import type { Values } from "../module/mod.ts";

interface Accessors {
  /**
   * The nodes behind the accessors. On a `facts` object, the list's `owner` is the module. No fact's
   * name has a dot, so this key cannot clash. A symbol here would make each write a fifth slower.
   */
  ".slots": Node[] & { owner?: Instance };
}

/**
 * One descriptor for each slot, shared by all objects, so that a module's instances share a hidden
 * class.
 */
const descriptors: PropertyDescriptor[] = [];

/**
 * The prototype of `facts`. Declared facts are own properties, so only other names reach the Proxy.
 */
const factsPrototype: object = /* @__PURE__ */ Object.create(
  /* @__PURE__ */ new Proxy({}, {
    set(_, name, value, facts: Accessors) {
      instanceOf(facts)!.writeUndeclared(String(name), value);
      return true;
    },
  }),
  {
    $store: {
      // `withFactStore` gives each object a property of its own, which hides this one.
      get(this: Accessors) {
        return requireFeature(instanceOf(this)!.runtime, "withFactStore", '"$store"');
      },
    },
    // Keeps Vue from wrapping the object, and with it the stored values.
    __v_skip: { value: true },
  },
);

/** The module that a `facts` object, or a view of one, belongs to. */
export function instanceOf(facts: object): Instance | undefined {
  return (facts as Partial<Accessors>)[".slots"]?.owner;
}

/** Creates an empty `facts` object or, with no `owner`, an empty `derive` object. */
export function createAccessors(owner?: Instance): Values {
  const accessors = Object.create(owner ? factsPrototype : Object.prototype);
  const slots: Accessors[".slots"] = [];
  slots.owner = owner;
  return Object.defineProperty(accessors, ".slots", { value: slots });
}

/** Adds a property that reads `node`. If the node is a fact's, the property can be set too. */
export function addAccessor(accessors: Values, name: string, node: Node): void {
  const slot = (accessors as unknown as Accessors)[".slots"].push(node) - 1;
  descriptors[slot] ??= describeSlot(slot);
  Object.defineProperty(accessors, name, descriptors[slot]);
}

/**
 * Adds a property for a compound fact's view. The getter is untracked: the view tracks its own
 * reads.
 */
export function addView(accessors: Values, name: string, { value, owner }: Node): void {
  const set = (whole: unknown) => write(owner as Fact, whole);
  Object.defineProperty(accessors, name, { enumerable: true, get: () => value, set });
}

function describeSlot(slot: number): PropertyDescriptor {
  return {
    enumerable: true,
    get(this: Accessors) {
      return read(this[".slots"][slot]);
    },
    set(this: Accessors, value: unknown) {
      const node = this[".slots"][slot];
      if (node.run === undefined) return write(node.owner as Fact, value);
      throw new SetpointError(
        "READ_ONLY",
        `Cannot set derivation "${node.name}". Set the facts that it reads.`,
      );
    },
  };
}
