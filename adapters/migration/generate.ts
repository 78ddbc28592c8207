import { SetpointError } from "../../core/error.ts";
import type {
  Branch,
  ConstraintDescription,
  EventDescription,
  FactDescription,
  FactWrite,
  ModuleDescription,
  Untranslated,
} from "./description.ts";
import { operandSample } from "./draft.ts";
import { keyCode, literalCode, memberCode, quote, schemaCode } from "./value_code.ts";

/** Wraps lines in `open` and `close`, one level deeper. Gives nothing if there are none. */
function block(open: string, lines: string[], close = "},"): string[] {
  return lines.length ? [open, ...lines.map((line) => `  ${line}`), close] : [];
}

/** The bar keeps a line from being taken for a directive, such as `@ts-expect-error`. */
function comment(text: string): string[] {
  return text.split(/\r\n|[\n\r\u2028\u2029]/).map((line) => `// | ${line}`.trimEnd());
}

function todoLines({ path, reason, original }: Untranslated): string[] {
  return ["//", ...comment(`${path}: ${reason}`), ...original ? comment(original) : []];
}

function factSchema({ name, initial, oneOf }: FactDescription): string {
  const schema = oneOf ? `t.enum(${oneOf.map(quote).join(", ")})` : schemaCode(initial);
  return `${keyCode(name)}: ${schema},`;
}

function writeLine({ fact, operation, value, fromPayload }: FactWrite): string {
  const target = memberCode("facts", fact);
  const operand = fromPayload ? "payload" : literalCode(value);
  return {
    set: `${target} = ${operand};`,
    add: `${target} += ${operand};`,
    subtract: `${target} -= ${operand};`,
    append: `${target} = [...${target}, ${operand}];`,
    toggle: `${target} = !${target};`,
  }[operation];
}

function condition({ when }: Branch): string {
  if (!when) return "true";
  const fact = memberCode("facts", when.fact);
  return when.oneOf.map((value) => `${fact} === ${quote(value)}`).join(" || ") || "false";
}

function bodyLines({ writes, missing }: Branch): string[] {
  return missing === undefined
    ? writes.map(writeLine)
    : [`throw new Error(${quote(`Not migrated yet: ${missing}`)});`];
}

/** A property whose value is a function with these lines as its body. */
function functionLines(key: string, parameters: string, lines: string[]): string[] {
  const open = `${keyCode(key)}: (${parameters}) => {`;
  return lines.length ? block(open, lines) : [`${keyCode(key)}: () => {},`];
}

function payloadWrite({ branches }: EventDescription): FactWrite | undefined {
  return branches.flatMap(({ writes }) => writes).find(({ fromPayload }) => fromPayload);
}

function eventSchema(event: EventDescription, facts: FactDescription[]): string {
  const write = payloadWrite(event);
  const initial = facts.find(({ name }) => name === write?.fact)?.initial;
  const fields = write ? `{ payload: ${schemaCode(operandSample(write, initial))} }` : "{}";
  return `${keyCode(event.name)}: ${fields},`;
}

/** The branches as a chain of `if` and `else if`, or the bare body of one that always applies. */
function branchLines(branches: Branch[]): string[] {
  if (branches.length === 0) return [];
  if (branches.length === 1 && !branches[0].when) return bodyLines(branches[0]);
  const chain = branches.flatMap((branch, i) => [
    `${i ? "} else " : ""}if (${condition(branch)}) {`,
    ...bodyLines(branch).map((line) => `  ${line}`),
  ]);
  return [...chain, "}"];
}

function handlerParameters(event: EventDescription): string {
  if (payloadWrite(event)) return "facts, { payload }";
  const usesFacts = event.branches.some(({ when, writes }) => when || writes.length);
  return usesFacts ? "facts" : "";
}

function handlerLines(event: EventDescription): string[] {
  return functionLines(event.name, handlerParameters(event), branchLines(event.branches));
}

function constraintLines(constraint: ConstraintDescription): string[] {
  return block(`${keyCode(constraint.name)}: {`, [
    `when: (facts) => ${condition(constraint)},`,
    `require: { type: ${quote(constraint.name)} },`,
    ...constraint.delayMs ? [`debounce: ${literalCode(constraint.delayMs)},`] : [],
  ]);
}

function resolverLines(constraint: ConstraintDescription): string[] {
  const parameters = constraint.writes.length ? "_requirement, { facts }" : "";
  return block(`${keyCode(constraint.name)}: {`, [
    `requirement: ${quote(constraint.name)},`,
    ...functionLines("resolve", parameters, bodyLines(constraint)),
  ]);
}

/** `"shopping-cart"` gives `shoppingCartModule`. */
function exportName(name: string): string {
  const [first = "migrated", ...rest] = name.match(/[A-Za-z][A-Za-z\d]*/g) ?? [];
  return [first, ...rest.map((word) => word[0].toUpperCase() + word.slice(1)), "Module"].join("");
}

/**
 * Writes a description as the TypeScript of a module. What was not translated is listed at its top,
 * and a handler or resolver that needs such a part throws until it is written.
 */
export function generateModuleCode(description: ModuleDescription): string {
  for (const list of ["facts", "derivations", "events", "constraints", "untranslated"] as const) {
    if (Array.isArray(description?.[list])) continue;
    throw new SetpointError(
      "INVALID_SOURCE",
      `The description has no list of ${list}. Pass generateModuleCode what an analyzer returned`,
    );
  }
  const { name, facts, derivations, events, constraints, untranslated } = description;
  const initLines = facts.filter(({ initial }) => initial !== undefined)
    .map(({ name, initial }) => writeLine({ fact: name, operation: "set", value: initial }));
  const deriveLines = derivations.map(({ name, fact, length }) =>
    `${keyCode(name)}: (facts) => ${memberCode("facts", fact)}${length ? ".length" : ""},`
  );

  return [
    ...untranslated.length
      ? ["// Left to migrate by hand:", ...untranslated.flatMap(todoLines), ""]
      : [],
    `import { createModule, t } from "@setpoint/core";`,
    "",
    ...block(`export const ${exportName(name)} = createModule(${quote(name)}, {`, [
      ...block("schema: {", [
        ...facts.length ? block("facts: {", facts.map(factSchema)) : ["facts: {},"],
        ...block("events: {", events.map((event) => eventSchema(event, facts))),
      ]),
      ...block("init: (facts) => {", initLines),
      ...block("derive: {", deriveLines),
      ...block("events: {", events.flatMap(handlerLines)),
      ...block("constraints: {", constraints.flatMap(constraintLines)),
      ...block("resolvers: {", constraints.flatMap(resolverLines)),
    ], "});"),
    "",
  ].join("\n");
}
