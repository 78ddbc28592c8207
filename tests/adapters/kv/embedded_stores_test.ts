// The stores' suite on Deno KV and PGlite. stores_test.ts runs it on each driver of Postgres.
import { storeSuite } from "./store_suite.ts";
import { onEveryStore } from "./stores.ts";

onEveryStore(storeSuite, { withServer: false });
