import { createModule, t } from "@setpoint/core";
import type { Api } from "./api.ts";

export const auth = createModule("auth", {
  schema: {
    facts: {
      account: t.string().nullable().default(null),
      token: t.string().nullable().default(null),
    },
    events: { signIn: { account: t.string().minLength(1) } },
    requirements: { SIGN_IN: { account: t.string() } },
    services: { api: t.object<Api>().nonNull() },
  },
  events: {
    signIn(facts, { account }) {
      facts.account = account;
      facts.token = null;
    },
  },
  constraints: {
    signedIn: {
      when: (facts) => facts.account !== null && facts.token === null,
      require: (facts) => ({ type: "SIGN_IN", account: facts.account! }),
    },
  },
  resolvers: {
    signIn: {
      requirement: "SIGN_IN",
      async resolve({ account }, { facts, services, signal }) {
        facts.token = await services.api.signIn(account, signal);
      },
    },
  },
});
