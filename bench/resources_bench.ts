import * as braided from "braided";
import * as setpoint from "@setpoint/core/resources";

function configOf(size: number, dependenciesOf: (n: number) => string[], start: () => unknown) {
  return Object.fromEntries(
    Array.from({ length: size }, (_, n) => [
      `r${n}`,
      { dependencies: dependenciesOf(n), start, halt() {} },
    ]),
  );
}

type Config = ReturnType<typeof configOf>;

const startAndHalt = {
  async setpoint(config: Config) {
    await setpoint.haltSystem(config, (await setpoint.startSystem(config)).system);
  },
  async braided(config: Config) {
    await braided.haltSystem(config, (await braided.startSystem(config)).system);
  },
};

// Deno.bench waits only for a function that is declared `async`.
const wait = () => new Promise((resolve) => setTimeout(resolve, 50, true));
const slow = { group: "independent resources of 50 ms", n: 3, warmup: 1 };
const [one, twenty] = [1, 20].map((size) => configOf(size, () => [], wait));
Deno.bench(
  "setpoint, 1",
  { ...slow, baseline: true },
  async () => await startAndHalt.setpoint(one),
);
Deno.bench("setpoint, 20", slow, async () => await startAndHalt.setpoint(twenty));
Deno.bench("braided, 20", slow, async () => await startAndHalt.braided(twenty));

const shapes = {
  chain: (n: number) => n ? [`r${n - 1}`] : [],
  fan: (n: number) => n ? ["r0"] : [],
};
for (const [group, shape] of Object.entries(shapes)) {
  for (const [name, run] of Object.entries(startAndHalt)) {
    // Braided takes time in the square of a chain's length: too long to repeat at 10,000.
    for (const size of name === "braided" && group === "chain" ? [1000] : [1000, 10_000]) {
      const config = configOf(size, shape, () => true);
      const baseline = name === "setpoint" && size === 1000;
      Deno.bench(`${name}, ${size}`, { group, baseline }, async () => await run(config));
    }
  }
}
