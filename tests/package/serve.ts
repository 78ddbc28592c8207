import type { RunOptions } from "../../scripts/shell.ts";

/** Starts a server, and waits until it has printed its loopback address. Disposing of it ends it. */
export async function serve(command: string, args: string[], { cwd, env }: RunOptions) {
  const child = new Deno.Command(command, {
    args,
    cwd,
    env: { NO_COLOR: "1", ...env },
    stdin: "piped",
    stdout: "piped",
  }).spawn();
  const address = Promise.withResolvers<string>();
  let printed = "";
  const reading = (async () => {
    for await (const text of child.stdout.pipeThrough(new TextDecoderStream())) {
      const found = (printed += text).match(/http:\/\/127\.0\.0\.1:\d+(?=\D)/);
      if (found) address.resolve(`${found[0]}/`);
    }
    address.reject(new Error(`${command} has ended:\n${printed}`));
  })();
  return {
    url: await address.promise,
    async [Symbol.asyncDispose]() {
      child.kill();
      await Promise.all([child.stdin.close(), child.status, reading]);
    },
  };
}
