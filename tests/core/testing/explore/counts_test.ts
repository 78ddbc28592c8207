/** A schedule is a list of up to `depth` steps, the empty one included. Each sum goes by length. */

import { assertEquals } from "@std/assert";
import { explore } from "@setpoint/core/testing";
import { anything, counter, job } from "./support.ts";

const services = () => ({ ask() {} });
const ask = job(({ services }) => services.ask());
const askTwice = job(({ services }) => services.ask(), {}, ["a", "b"]);
const retry = { retry: { attempts: 2 } };
const actions = { a() {}, b() {} };

const cases: Record<string, [options: object, byLength: number[]]> = {
  "nothing to do": [{ module: counter }, [1]],
  "two actions, which never run out": [{ module: counter, actions, depth: 3 }, [1, 2, 4, 8]],
  // Its effect, then its answer.
  "one call": [{ module: ask }, [1, 1, 1]],
  // Effect or failure; after the effect, answer or loss.
  "one call, with faults": [{ module: ask, faults: ["fail", "lostReply"] }, [1, 2, 2]],
  // The ways to merge the first i steps of one call with the first j of the other: (i + j)! / i! j!.
  "two calls at once": [{ module: askTwice }, [1, 2, 1 + 2 + 1, 3 + 3, 6]],
  // Up to two of the n places hold the call's steps: 1 + n + n (n - 1) / 2.
  "one call and one action": [{ module: ask, actions: { a() {} }, depth: 4 }, [1, 2, 4, 7, 11]],
  // e, f; ea, ft; fte, ftf; ftea.
  "a call that is tried again": [
    { module: job(({ services }) => services.ask(), retry), faults: ["fail"] },
    [1, 2, 2, 2, 1],
  ],
  // e, t; ea, et, te; eta, tea. The answer stops the timer, but the timer stops no answer.
  "a call with a timeout": [
    { module: job(({ services }) => services.ask(), { timeout: 50 }) },
    [1, 2, 3, 2],
  ],
  // e, r; ea, er, and after r the old call's effect, the new one's, or another r.
  "a call and a reload": [{ module: ask, faults: ["reload"], depth: 2 }, [1, 2, 5]],
};

for (const [name, [options, byLength]] of Object.entries(cases)) {
  Deno.test(`the number of schedules is as worked out for ${name}`, async () => {
    for (let depth = 0; depth <= ("depth" in options ? byLength.length - 1 : 6); depth++) {
      const report = await explore({ services, ...options, always: anything, depth } as never);
      const sum = byLength.slice(0, depth + 1).reduce((a, b) => a + b);
      assertEquals([report.schedules, report.depth, report.isExhaustive], [sum, depth, true]);
    }
  });
}

Deno.test("every list of actions is tried, though all leave the facts alike", async () => {
  const seen = new Set<string>();
  await explore({
    module: counter,
    services: () => ({ log: [] as string[] }),
    actions: {
      a: (_, { services }) => services.log.push("a"),
      b: (_, { services }) => services.log.push("b"),
    },
    settled: { note: (_, { services }) => seen.add(services.log.join("")) },
    depth: 2,
  });
  assertEquals([...seen], ["", "a", "b", "aa", "ab", "ba", "bb"]);
});
