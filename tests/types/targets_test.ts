// What compiles as a type of requirement, and what does not. Nothing here needs to run.

import { assertType, type IsExact } from "@std/testing/types";
import {
  createModule,
  createRequirementStatusPlugin,
  createSystem,
  type NamespacedSystem,
  type RequirementStatus,
  type System,
  type SystemTypes,
  t,
} from "@setpoint/core";
import * as lit from "@setpoint/core/lit";
import * as react from "@setpoint/core/react";
import * as solid from "@setpoint/core/solid";
import * as svelte from "@setpoint/core/svelte";
import * as vue from "@setpoint/core/vue";
import type { ComponentProps } from "react";
import { ref } from "vue";

const users = createModule("users", {
  schema: { facts: {}, requirements: { LOAD: { id: t.number() }, "sync.all": {} } },
});
const loose = createModule("loose", { schema: { facts: {} } });
const one = createSystem({ module: users });
const many = createSystem({ modules: { users } });
const mixed = createSystem({ modules: { users, loose } });
const anyType: string = "LOAD";

export function systems(click: MouseEvent): void {
  for (const ask of [one.status, one.explain]) void ask("LOAD");
  one.status(anyType), one.status({ type: anyType, n: 1 }), one.status(`${anyType}_ALL`);
  one.status({ type: "LOAD", id: 1 }), one.explain('LOAD{"id":1}'), one.retry("load:1");
  void ({ onClick: one.retry, onFocus: many.retry } satisfies ComponentProps<"button">);
  one.retry(), one.retry(click), ["LOAD"].map(one.status);
  many.status("users.LOAD"), many.status("users::LOAD"), many.status("LOAD"), many.status(anyType);
  many.status("sync.all"), many.explain("users.load:1"), many.retry({ type: "users.LOAD", id: 1 });
  mixed.status("ANY"), mixed.status("loose.ANY"), mixed.status({ type: "loose.ANY", n: 1 });
  createSystem({ module: loose }).status({ type: "ANY", n: 1 });
  createSystem({ modules: {} }).status("late.ANY");
  many.registerModule("late", users).status("late.LOAD");
  // @ts-expect-error: misspelt.
  one.status("LAOD");
  // @ts-expect-error: misspelt.
  one.retry("LAOD");
  // @ts-expect-error: misspelt.
  one.explain({ type: "LAOD", id: 1 });
  // @ts-expect-error: this would be another requirement.
  one.status({ type: "LOAD", id: "1" });
  // @ts-expect-error: misspelt.
  many.status("LAOD");
  // @ts-expect-error: the namespace is misspelt.
  many.status("user.LOAD");
  // @ts-expect-error: misspelt, though another module may have any type.
  mixed.status("users.LAOD");
  // @ts-expect-error: misspelt.
  mixed.status("users::LAOD");
}

export async function runs(): Promise<void> {
  const name = await one.run<string>({ type: "LOAD", id: 1 });
  assertType<IsExact<typeof name, string>>(true);
  one.run({ type: anyType, any: 1 }), many.run({ type: "users.LOAD", id: 1 });
  many.run<string>({ type: "LOAD", id: 1 }), mixed.run({ type: "loose.ANY", n: 1 });
  // @ts-expect-error: misspelt.
  one.run({ type: "LAOD", id: 1 });
  // @ts-expect-error: the id is missing.
  one.run({ type: "LOAD" });
  // @ts-expect-error: there is no such field.
  many.run({ type: "users.LOAD", id: 1, page: 2 });
  // @ts-expect-error: the id is a number.
  mixed.run({ type: "users.LOAD", id: "1" });
}

export function hooks(host: ConstructorParameters<typeof lit.ExplainController>[0]): void {
  const status = react.useRequirementStatus(one, { type: "LOAD", id: 1 });
  const statuses = react.useRequirementStatus(many, ["users.LOAD", "sync.all"]);
  assertType<IsExact<typeof status, RequirementStatus>>(true);
  assertType<IsExact<keyof typeof statuses, "users.LOAD" | "sync.all">>(true);
  react.useRequirementStatus(one, [anyType])[anyType].failed;
  react.useRequirementStatus(createRequirementStatusPlugin(), ["ANY"]).ANY.failed;
  vue.useRequirementStatus(() => one, () => "LOAD" as const).value.failed;
  vue.useRequirementStatus(one, () => ["LOAD"] as const).value.LOAD.failed;
  vue.useRequirementStatus(one, ref(anyType)), vue.useExplain(one, ref<"LOAD">("LOAD"));
  solid.useRequirementStatus(one, () => ({ type: "LOAD" as const, id: 1 }))().failed;
  solid.useRequirementStatus(one, () => "LOAD"), solid.useRequirementStatus(one, ["LOAD"])().LOAD;
  solid.useExplain(one, () => anyType), svelte.useExplain(many, "LOAD");
  react.useOptimisticUpdate(many, "users.LOAD"), react.useOptimisticUpdate(one, anyType);
  // @ts-expect-error: misspelt.
  react.useRequirementStatus(one, ["LOAD", "LAOD"]);
  // @ts-expect-error: misspelt.
  react.useSuspenseRequirement(one, "LAOD");
  // @ts-expect-error: misspelt.
  react.useExplain(many, "users.LAOD");
  // @ts-expect-error: misspelt.
  react.useOptimisticUpdate(one, "LAOD");
  // @ts-expect-error: misspelt.
  vue.useRequirementStatus(one, "LAOD");
  // @ts-expect-error: misspelt.
  vue.useExplain(one, "LAOD");
  // @ts-expect-error: misspelt.
  solid.useRequirementStatus(one, () => "LAOD");
  // @ts-expect-error: misspelt.
  svelte.useRequirementStatus(one, "LAOD");
  // @ts-expect-error: misspelt.
  new lit.RequirementStatusController(host, one, "LAOD");
  // @ts-expect-error: misspelt.
  lit.createExplain(host, one, "LAOD");
}

export function generic<T extends SystemTypes, Type extends string>(system: System<T>, type: Type) {
  system.status("ANY"), system.status(type), react.useRequirementStatus(system, "ANY");
  react.useRequirementStatus(one as System, type);
}

Deno.test("a typed system is still a System, and one with more modules fits fewer", () => {
  const fewer: NamespacedSystem<{ users: typeof users }> = mixed;
  const all: System[] = [one, many, fewer];
  all.forEach((system) => system.destroy());
});
