/**
 * Registers the tests of several files in one isolate: `deno test import_tests.ts -- FILE…`.
 * Deno would start an isolate for each file, which takes longer than most files' tests do.
 */

import { pathToFileURL } from "node:url";

for (const file of Deno.args) {
  await import(pathToFileURL(file).href);
  if ("document" in globalThis) {
    throw new Error(`${file} makes a DOM, which other files would see. List it in suites.ts.`);
  }
}
