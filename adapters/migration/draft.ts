import { messageOf, SetpointError } from "../../core/error.ts";
import type { Branch, FactWrite, ModuleDescription, SourceLibrary } from "./description.ts";
import { literalCode, sampleOf, typeCode } from "./value_code.ts";

/** Refuses an argument that is not the library's own object. */
export function expectSource(holds: unknown, caller: string, expected: string): void {
  if (!holds) throw new SetpointError("INVALID_SOURCE", `${caller} takes ${expected}`);
}

/** `name`, with a number added if that is needed to make it differ from all of `taken`. */
export function freeName(name: string, taken: readonly string[]): string {
  let free = name;
  for (let n = 2; taken.includes(free); n++) free = `${name}${n}`;
  return free;
}

/** A value of the type that the operand of a write must have, given the fact's first value. */
export function operandSample({ operation }: FactWrite, initial: unknown): unknown {
  return operation === "append" ? sampleOf(initial as unknown[]) : initial;
}

function whyNotCode(value: unknown): string | undefined {
  try {
    literalCode(value);
  } catch (error) {
    return messageOf(error);
  }
}

/** Whether the write's code would type-check against the type that `initial` suggests. */
function fits(write: FactWrite, initial: unknown): boolean {
  const { operation, value, fromPayload } = write;
  const type = typeCode(initial);
  if (operation === "toggle") return type === "boolean";
  if (operation === "append" && !Array.isArray(initial)) return false;
  if ((operation === "add" || operation === "subtract") && type !== "number") return false;
  if (fromPayload) return true;
  if (whyNotCode(value)) return false;
  const wanted = typeCode(operandSample(write, initial));
  const isEmptyList = Array.isArray(value) && !value.length;
  return wanted === "unknown" || wanted === typeCode(value) || isEmptyList && wanted.endsWith("[]");
}

/** Builds a module's description, and accepts only parts whose generated code would compile. */
export class Draft {
  readonly description: ModuleDescription;

  constructor(name: string, source: SourceLibrary) {
    this.description = {
      name,
      source,
      facts: [],
      derivations: [],
      events: [],
      constraints: [],
      untranslated: [],
    };
  }

  /** Lists something as untranslated, once, and gives the branch that stands in for it. */
  addTodo(path: string, reason: string, original?: unknown): Branch {
    const { untranslated } = this.description;
    if (!untranslated.some((item) => item.path === path && item.reason === reason)) {
      untranslated.push({
        path,
        reason,
        ...typeof original === "function" && { original: `${original}` },
      });
    }
    return { writes: [], missing: path };
  }

  /** Adds a fact for each field, under another name where a fact cannot have the field's. */
  addFacts(fields: [name: string, initial: unknown][], parent: string): void {
    const { facts } = this.description;
    const taken = ["$store", "__proto__", ...fields.map(([key]) => key)];
    for (const [key, value] of fields) {
      let name = key;
      if (key === "$store" || key === "__proto__" || key.includes(".")) {
        name = freeName(key.replaceAll(".", "_"), taken);
        taken.push(name);
        this.addTodo(`${parent}.${key}`, `A fact cannot have this name, so it is now "${name}".`);
      }
      const problem = whyNotCode(value);
      if (problem) {
        this.addTodo(`${parent}.${key}`, `Set it in init, or make it a service: ${problem}.`);
      }
      facts.push({ name, initial: problem ? undefined : value });
    }
  }

  /** Whether these writes can be generated: their facts exist, and their types agree. */
  accepts(writes: readonly (FactWrite | undefined)[] | undefined): writes is FactWrite[] {
    const payloadTypes = new Set<string>();
    return !!writes?.every((write) => {
      const fact = this.description.facts.find(({ name }) => name === write?.fact);
      if (!write || !fact || fact.oneOf || !fits(write, fact.initial)) return false;
      if (write.fromPayload) payloadTypes.add(typeCode(operandSample(write, fact.initial)));
      return payloadTypes.size < 2;
    });
  }

  /** Adds the event for a function: its writes if they were understood, or else a stand-in. */
  addEvent(name: string, path: string, original: unknown, writes: FactWrite[] | undefined): void {
    const reason =
      "Write it as an event handler or, if it is async, as a constraint and a resolver.";
    const branch = this.accepts(writes) ? { writes } : this.addTodo(path, reason, original);
    this.description.events.push({ name, branches: [branch] });
  }
}
