import type { ConstraintDef, Reader, Requiring } from "./definitions.ts";
import type { ModuleSchema } from "./schema.ts";

/** A constraint under construction. Each method returns a new builder, with that option set. */
export interface ConstraintBuilder<S extends ModuleSchema> {
  /** Sets `priority`. */
  priority(priority: number): this;
  /** Adds to `after`. */
  after(...ids: string[]): this;
  /** Adds to `deps`. */
  deps(...keys: string[]): this;
  /** Sets `timeout`. */
  timeout(ms: number): this;
  /** Sets `debounce`. */
  debounce(ms: number): this;
  /** Sets `async`. */
  async(isAsync?: boolean): this;
  /** Makes the constraint. */
  build(): ConstraintDef<S>;
}

/** A constraint that is ready to use. Each method returns a copy, with that option set. */
export type WhenConstraint<S extends ModuleSchema> = ConstraintDef<S> & {
  /** Sets `priority`. */
  withPriority(priority: number): WhenConstraint<S>;
  /** Adds to `after`. */
  withAfter(...ids: string[]): WhenConstraint<S>;
  /** Adds to `deps`. */
  withDeps(...keys: string[]): WhenConstraint<S>;
  /** Sets `timeout`. */
  withTimeout(ms: number): WhenConstraint<S>;
  /** Sets `debounce`. */
  withDebounce(ms: number): WhenConstraint<S>;
  /** Sets `async`. */
  withAsync(isAsync?: boolean): WhenConstraint<S>;
};

/** A constraint as a chain of calls: `when`, `require`, any options, then `build`. */
export function constraint<S extends ModuleSchema>(): {
  when(when: Reader<S, undefined, unknown>): {
    require(require: Requiring<S>): ConstraintBuilder<S>;
  };
} {
  const builderOf = (def: ConstraintDef<S>): ConstraintBuilder<S> => ({
    ...settersOf(def, builderOf),
    build: () => def,
  });
  return { when: (when) => ({ require: (require) => builderOf({ when, require }) }) };
}

/** A constraint in two calls: `when(test).require(requirement)`. */
export function when<S extends ModuleSchema>(
  when: Reader<S, undefined, unknown>,
): { require(require: Requiring<S>): WhenConstraint<S> } {
  const constraintOf = (def: ConstraintDef<S>): WhenConstraint<S> => {
    const set = settersOf(def, constraintOf);
    return {
      ...def,
      withPriority: set.priority,
      withAfter: set.after,
      withDeps: set.deps,
      withTimeout: set.timeout,
      withDebounce: set.debounce,
      withAsync: set.async,
    };
  };
  return { require: (require) => constraintOf({ when, require }) };
}

function settersOf<Def extends { after?: readonly string[]; deps?: readonly string[] }, Next>(
  def: Def,
  next: (def: Def) => Next,
) {
  return {
    priority: (priority: number) => next({ ...def, priority }),
    after: (...ids: string[]) => next({ ...def, after: [...def.after ?? [], ...ids] }),
    deps: (...keys: string[]) => next({ ...def, deps: [...def.deps ?? [], ...keys] }),
    timeout: (timeout: number) => next({ ...def, timeout }),
    debounce: (debounce: number) => next({ ...def, debounce }),
    async: (isAsync = true) => next({ ...def, async: isAsync }),
  };
}
