// What the example servers share: listening on loopback, and saying so in one line.

/** Serves `handler` at the port in PORT, or else at `defaultPort`, where 0 picks a free one. */
export function listen(name: string, handler: Deno.ServeHandler, defaultPort = 0): void {
  const given = Deno.env.get("PORT") || String(defaultPort);
  if (!/^\d+$/.test(given) || Number(given) > 65535) {
    exitWith(`PORT is "${given}". Set it to a number from 0 to 65535.`);
  }
  const onListen = ({ port }: Deno.NetAddr) =>
    console.log(`The ${name} is at http://127.0.0.1:${port}/ (Ctrl+C stops it)`);
  try {
    Deno.serve({ hostname: "127.0.0.1", port: Number(given), onListen }, handler);
  } catch (error) {
    if (!(error instanceof Deno.errors.AddrInUse)) throw error;
    exitWith(`Port ${given} is in use. Set PORT to another, or to 0 for any free port.`);
  }
}

function exitWith(message: string): never {
  console.error(message);
  Deno.exit(1);
}
