import { createModule, t } from "@setpoint/core";

interface Profile {
  id: number;
  name: string;
}

/** Whoever is signed in has a token, and the profile being viewed is the one that is loaded. */
export const account = createModule("account", {
  schema: {
    facts: {
      account: t.string().nullable().default(null),
      token: t.string().nullable().default(null),
      viewing: t.number().nullable().default(null),
      profile: t.object<Profile>().nullable().default(null),
    },
    events: { signIn: { account: t.string() }, view: { id: t.number() } },
    requirements: { SIGN_IN: { account: t.string() }, LOAD_PROFILE: { id: t.number() } },
    services: { origin: t.string() },
  },
  events: {
    signIn: (facts, { account }) => {
      facts.account = account;
      facts.token = null;
    },
    view: (facts, { id }) => {
      facts.viewing = id;
    },
  },
  constraints: {
    signedIn: {
      when: (facts) => facts.account !== null && facts.token === null,
      require: (facts) => ({ type: "SIGN_IN", account: facts.account! }),
    },
    profileLoaded: {
      when: (facts) => !!facts.token && !!facts.viewing && facts.profile?.id !== facts.viewing,
      // The id is part of the requirement, so a new id cancels the request for the old one.
      require: (facts) => ({ type: "LOAD_PROFILE", id: facts.viewing! }),
    },
  },
  resolvers: {
    signIn: {
      requirement: "SIGN_IN",
      async resolve({ account }, { facts, services, signal }) {
        const init = { method: "POST", body: JSON.stringify({ account }), signal };
        facts.token =
          (await fetchJson<{ token: string }>(`${services.origin}/session`, init)).token;
      },
    },
    loadProfile: {
      requirement: "LOAD_PROFILE",
      retry: { attempts: 3, backoff: "exponential", initialDelay: 50 },
      async resolve({ id }, { facts, services, signal }) {
        const init = { headers: { authorization: `Bearer ${facts.token}` }, signal };
        facts.profile = await fetchJson<Profile>(`${services.origin}/users/${id}`, init);
      },
    },
  },
});

async function fetchJson<T>(url: string, init: RequestInit): Promise<T> {
  const response = await fetch(url, init);
  if (response.ok) return response.json();
  await response.body?.cancel();
  throw new Error(`HTTP ${response.status}`);
}
