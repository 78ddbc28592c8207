import { join } from "node:path";
import { filesIn } from "./shell.ts";

/**
 * Makes the built declarations that mention disposal ask for its types. Most users' `lib` lacks
 * them, and under `skipLibCheck` a missing type silently becomes `any`. The source cannot say this
 * itself, since JSR refuses such directives.
 */
export function referenceDisposalTypes(outDir: string): void {
  for (const file of filesIn(outDir, /^(?!node_modules\/).*\.d\.ts$/)) {
    const path = join(outDir, file);
    const text = Deno.readTextFileSync(path);
    if (/\b(Async)?Disposable\b|Symbol\.(asyncD|d)ispose/.test(text)) {
      Deno.writeTextFileSync(path, `/// <reference lib="esnext.disposable" />\n${text}`);
    }
  }
}
