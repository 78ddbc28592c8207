// A proxy on loopback to a test's own server, whose connections can be cut or go silent.
import { once } from "node:events";
import net from "node:net";

export async function startProxy(serverPort: number) {
  const links = new Set<{ sockets: net.Socket[]; isSilent: boolean }>();
  const proxy = net.createServer({ noDelay: true }, (client) => {
    const server = net.connect({ host: "127.0.0.1", port: serverPort, noDelay: true });
    const link = { sockets: [client, server], isSilent: false };
    links.add(link);
    for (const [from, to] of [[client, server], [server, client]]) {
      from.on("data", (bytes) => link.isSilent || to.write(bytes));
      from.on("error", () => {});
      from.on("close", () => {
        // A client never hears that the far end of a silent link has closed.
        if (from === client || !link.isSilent) to.destroy();
        if (from === client) links.delete(link);
      });
    }
  }).listen(0, "127.0.0.1");
  await once(proxy, "listening");
  const cut = () => links.forEach(({ sockets }) => sockets.forEach((socket) => socket.destroy()));
  return {
    port: (proxy.address() as net.AddressInfo).port,
    cut,
    /** As a failover does: the open connections carry nothing more, and new ones work. */
    silence: () => links.forEach((link) => link.isSilent = true),
    async [Symbol.asyncDispose]() {
      cut();
      await new Promise((resolve) => proxy.close(resolve));
    },
  };
}
