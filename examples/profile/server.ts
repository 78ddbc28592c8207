/** A server with the usual faults: user 1 is slow, user 3 fails twice, and user 4 is down. */
export function serveProfiles(): Deno.HttpServer<Deno.NetAddr> {
  const requests = new Map<number, number>();
  return Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, async (request) => {
    const { pathname } = new URL(request.url);
    if (pathname === "/session") {
      return Response.json({ token: `token-for-${(await request.json()).account}` });
    }
    if (!request.headers.get("authorization")) return new Response(null, { status: 401 });

    const id = Number(pathname.split("/").pop());
    const count = (requests.get(id) ?? 0) + 1;
    requests.set(id, count);
    if (id === 1) await new Promise((resolve) => setTimeout(resolve, 300));
    if (id === 4 || id === 3 && count <= 2) return new Response(null, { status: 503 });
    return Response.json({ id, name: `user-${id}` });
  });
}
