/**
 * Identity functions, which give types to a constraint or resolver defined outside its module.
 *
 * @module
 */
import type { ConstraintDef, ResolverDef } from "./definitions.ts";
import type { ModuleSchema, RequirementOf } from "./schema.ts";

/** Types one constraint for a schema. */
export function typedConstraint<
  S extends ModuleSchema,
  R extends { type: string } = RequirementOf<S>,
>(constraint: ConstraintDef<S, R>): ConstraintDef<S, R> {
  return constraint;
}

/** Types one resolver for a schema. */
export function typedResolver<
  S extends ModuleSchema,
  R extends { type: string } = RequirementOf<S>,
>(resolver: ResolverDef<S, R>): ResolverDef<S, R> {
  return resolver;
}

/** Types any number of constraints for a schema. */
export function constraintFactory<S extends ModuleSchema>(): {
  create<R extends RequirementOf<S> = RequirementOf<S>>(
    constraint: ConstraintDef<S, R>,
  ): ConstraintDef<S, R>;
} {
  return { create: (constraint) => constraint };
}

/** Types any number of resolvers for a schema. */
export function resolverFactory<S extends ModuleSchema>(): {
  create<R extends { type: string } = RequirementOf<S>>(
    resolver: ResolverDef<S, R>,
  ): ResolverDef<S, R>;
} {
  return { create: (resolver) => resolver };
}
