/** The libraries that can be migrated from. */
export type SourceLibrary = "redux" | "zustand" | "xstate";

/** A module as data: what an analyzer finds, and what `generateModuleCode` writes out. */
export interface ModuleDescription {
  /** The module's name. */
  name: string;
  /** The library it came from. */
  source: SourceLibrary;
  /** Its facts. */
  facts: FactDescription[];
  /** Its derivations. */
  derivations: DerivationDescription[];
  /** Its events. */
  events: EventDescription[];
  /** Its constraints, each with the resolver that meets it. */
  constraints: ConstraintDescription[];
  /** What is left to do by hand. */
  untranslated: Untranslated[];
}

/** A fact. Its type is taken from `oneOf`, or else from `initial`. */
export interface FactDescription {
  /** Its name. */
  name: string;
  /** Its first value. */
  initial: unknown;
  /** All the values it can have. */
  oneOf?: string[];
}

/** A derivation that gives a fact, or its length. */
export interface DerivationDescription {
  /** Its name. */
  name: string;
  /** The fact it reads. */
  fact: string;
  /** Whether it gives the fact's length. */
  length: boolean;
}

/** An event. The first of its branches that applies is taken. */
export interface EventDescription {
  /** Its name. */
  name: string;
  /** What it does. */
  branches: Branch[];
}

/** Work that is due whenever its branch applies. */
export interface ConstraintDescription extends Branch {
  /** The name of the constraint, its requirement and its resolver. */
  name: string;
  /** How long the branch must apply first. */
  delayMs?: number;
}

/** What happens under one condition. */
export interface Branch {
  /** It applies while this fact has one of these values. Always, if absent. */
  when?: {
    /** The fact's name. */
    fact: string;
    /** The values. */
    oneOf: string[];
  };
  /** The changes it makes, in order. */
  writes: FactWrite[];
  /** The `path` of the untranslated part that it needs. The generated code throws here. */
  missing?: string;
}

/** One change to a fact. */
export interface FactWrite {
  /** The fact's name. */
  fact: string;
  /** What is done to it. */
  operation: "set" | "add" | "subtract" | "append" | "toggle";
  /** The operand, unless `fromPayload` is set. */
  value?: unknown;
  /** Whether the operand is the event's `payload` field. */
  fromPayload?: boolean;
}

/** Something that could not be translated. */
export interface Untranslated {
  /** Where it is in the original, such as `"reducers.addTodo"`. */
  path: string;
  /** Why, and what to write instead. */
  reason: string;
  /** Its source text, if it is a function. */
  original?: string;
}
