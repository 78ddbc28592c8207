import { createModule, hasPassed, t } from "@setpoint/core";
import { type StartedResource, systemResource } from "@setpoint/core/resources";
import type { Clients } from "./clients.ts";

/** How many more messages a user may send before `endsAt`. It outlasts their connection. */
interface Allowance {
  user: string;
  left: number;
  endsAt: number;
}

/** Presence and rate limits, as what must be true. */
const roomModule = createModule("room", {
  schema: {
    facts: {
      online: t.array<string>().default(() => []),
      announced: t.array<string>().default(() => []),
      allowances: t.array<Allowance>().default(() => []),
    },
    events: {
      join: { user: t.string() },
      leave: { user: t.string() },
      spend: { user: t.string(), limit: t.number(), endsAt: t.number() },
    },
    requirements: {
      ANNOUNCE: {},
      MUTE: { user: t.string(), until: t.number() },
      RENEW: { user: t.string(), endsAt: t.number() },
    },
    services: { clients: t.object<Clients>() },
  },

  derive: {
    muted: (facts) => facts.allowances.filter(({ left }) => left === 0),
    expired: (facts) => facts.allowances.filter(({ endsAt }) => hasPassed(endsAt)),
  },

  events: {
    join(facts, { user }) {
      facts.online = [...facts.online, user].sort();
    },
    leave(facts, { user }) {
      facts.online = facts.online.filter((other) => other !== user);
    },
    spend(facts, { user, limit, endsAt }) {
      const current = facts.allowances.find((allowance) => allowance.user === user);
      facts.allowances = [
        ...facts.allowances.filter((allowance) => allowance !== current),
        { user, left: (current?.left ?? limit) - 1, endsAt: current?.endsAt ?? endsAt },
      ];
    },
  },

  constraints: {
    everyoneKnowsWhoIsOnline: {
      when: (facts) => facts.announced !== facts.online,
      require: { type: "ANNOUNCE" },
    },
    // A requirement runs once each time it becomes wanted, so a muted user is told once.
    mutedUsersAreTold: {
      when: (_facts, derive) => derive.muted.length > 0,
      require: (_facts, derive) =>
        derive.muted.map(({ user, endsAt }: Allowance) => ({ type: "MUTE", user, until: endsAt })),
    },
    allowancesAreRenewed: {
      when: (_facts, derive) => derive.expired.length > 0,
      require: (_facts, derive) =>
        derive.expired.map(({ user, endsAt }: Allowance) => ({ type: "RENEW", user, endsAt })),
    },
  },

  resolvers: {
    announce: {
      requirement: "ANNOUNCE",
      resolve(_requirement, { facts, services }) {
        services.clients.broadcast({ type: "presence", users: facts.online });
        facts.announced = facts.online;
      },
    },
    mute: {
      requirement: "MUTE",
      resolve: ({ user, until }, { services }) =>
        services.clients.send(user, { type: "muted", until }),
    },
    renew: {
      requirement: "RENEW",
      resolve({ user }, { facts, services }) {
        const ended = facts.allowances.find((allowance) => allowance.user === user);
        facts.allowances = facts.allowances.filter((allowance) => allowance !== ended);
        if (ended?.left === 0) services.clients.send(user, { type: "unmuted" });
      },
    },
  },
});

/** Depends on `clients`, because the module lists that among its services. */
export const room = systemResource({ module: roomModule });

export type Room = StartedResource<typeof room>;
