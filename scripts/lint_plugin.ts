/** Lint rules that keep the library's source to one thing in a statement. deno.json loads them. */

import { relative, resolve } from "node:path";
import { fromRoot } from "./project.ts";

/** The source that the rules apply to, by its path from the root. */
const CHECKED = /^(core|adapters)\//;

/** A rule that visits only the checked source. */
function sourceRule(create: Deno.lint.Rule["create"]): Deno.lint.Rule {
  return {
    create(context) {
      const path = relative(fromRoot(), resolve(context.filename)).replaceAll("\\", "/");
      return CHECKED.test(path) ? create(context) : {};
    },
  };
}

/** Whether an assignment is a statement, or the first or last clause of a `for`. */
function standsAlone(node: Deno.lint.AssignmentExpression): boolean {
  const { parent } = node;
  if (parent.type === "ForStatement") return parent.test !== node;
  return parent.type === "ExpressionStatement";
}

export default {
  name: "plain",
  rules: {
    "no-comma-expression": sourceRule((context) => ({
      SequenceExpression(node) {
        context.report({ node, message: "Write each part of a comma expression as a statement." });
      },
    })),
    "no-assignment-as-value": sourceRule((context) => ({
      AssignmentExpression(node) {
        if (standsAlone(node)) return;
        context.report({
          node,
          message: "Assign in one statement, and use the value in the next.",
        });
      },
    })),
    "no-export-all": sourceRule((context) => ({
      ExportAllDeclaration(node) {
        context.report({ node, message: "Export by name, so that nothing is public by accident." });
      },
    })),
    "no-condition-as-statement": sourceRule((context) => ({
      ExpressionStatement(node) {
        const { type } = node.expression;
        if (type !== "LogicalExpression" && type !== "ConditionalExpression") return;
        context.report({ node, message: "Write this condition as an `if` statement." });
      },
    })),
  },
} satisfies Deno.lint.Plugin;
