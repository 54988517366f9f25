import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import { once } from "node:events";

/** Stands between clients and a server on loopback, and can hold all traffic back as a silent network does. */
export async function startRelay(url: string) {
  const target = new URL(url);
  const sockets = new Set<Socket>();
  let held: (() => void)[] | null = null;
  const cuts: (() => void)[] = [];
  const server = createServer((client) => {
    const upstream = connect(Number(target.port), target.hostname);
    let queue = held;
    cuts.push(() => queue = held);
    for (const [from, to] of [[client, upstream], [upstream, client]]) {
      const pass = (action: () => void) => queue === null ? action() : queue.push(action);
      sockets.add(from.setNoDelay(true));
      from.on("data", (data) => pass(() => to.write(data))).on("error", () => {});
      from.on("close", () => pass(() => to.end()));
    }
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.address() as AddressInfo;
  return {
    url: url.replace(`:${target.port}/`, `:${port}/`),
    /** Silences old and new connections. */
    cut() {
      held = [];
      for (const cut of cuts.splice(0)) cut();
    },
    /** New connections work again. It returns a function that delivers what the old ones were sent. */
    mend() {
      const late = held!;
      held = null;
      return () => late.splice(0).forEach((action) => action());
    },
    async [Symbol.asyncDispose]() {
      for (const socket of sockets) socket.destroy();
      await once(server.close(), "close");
    },
  };
}
