/** Serves the `GATE_URL` of gated_model.ts. Requests wait until `open()`, and again after `close()`. */
export function serveGate() {
  let opened = Promise.withResolvers<void>();
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, async () => {
    await opened.promise;
    return new Response(null, { status: 204 });
  });
  return {
    url: `http://127.0.0.1:${server.addr.port}/`,
    open: () => opened.resolve(),
    close() {
      opened = Promise.withResolvers();
    },
    [Symbol.asyncDispose]() {
      opened.resolve();
      return server.shutdown();
    },
  };
}
