// Runs the driver suites on Bun.sql. stores_test.ts bundles this, and runs it in Bun.
import process from "node:process";
import { directSuite, driverSuite, sqlPool } from "./driver_suite.ts";

const { SQL } = Reflect.get(globalThis, "Bun");
const open = (port: number, max: number) =>
  sqlPool(
    new SQL({ hostname: "127.0.0.1", port, username: "setpoint", database: "postgres", max }),
  );

for (const [n, [name, test]] of Object.entries({ ...driverSuite, ...directSuite }).entries()) {
  console.log(name);
  await test({ open, port: Number(process.argv[2]), table: `bun_${n}` });
}
console.log("All passed.");
