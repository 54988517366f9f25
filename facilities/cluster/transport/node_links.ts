import { networkInterfaces } from "node:os";
import { CeratopsError, messageOf } from "../../../actors/errors.ts";
import type { Database } from "../../storage/postgres/database.ts";
import type { Transport } from "../post.ts";
import { DatabaseRelay } from "./database_relay.ts";
import { LinkServer } from "./link_server.ts";
import { type Letter, PeerLink } from "./peer_link.ts";

/** Milliseconds after which a link that has carried nothing is closed, as one to a node that has gone is. */
const LONGEST_IDLE = 60_000;
/** Milliseconds that a close waits for what has been sent to leave. */
const LINGER = 200;

export interface TransportOptions {
  readonly database: Database;
  /** The IP address to listen on. */
  readonly host: string;
  /** 0 is any free port. With null the node does not listen, and its letters come through the database. */
  readonly port: number | null;
  /** The host, or `host:port`, that other nodes connect to. By default it is where the node listens. */
  readonly advertise?: string;
}

/** A node's ways to the others: straight over TCP, or else through the database. */
export interface NodeLinks {
  /** What the node joins with. */
  readonly address: string | null;
  /** Call it once, when the node has joined. */
  transportFor(epoch: number, onRefusal?: LinkServer["onRefusal"]): Transport;
  close(): Promise<void>;
}

export async function openTransport({ database, host, port, advertise }: TransportOptions): Promise<NodeLinks> {
  await using taken = new AsyncDisposableStack();
  const secret = new TextEncoder().encode(database.secret);
  const relay = taken.adopt(await DatabaseRelay.open(database), (each) => each.close());
  const links = new Map<number, PeerLink>();
  let receiver: (text: string) => void = () => {};
  let [server, address]: [LinkServer | null, string | null] = [null, null];
  if (port !== null) {
    const listener = listen(host, port);
    server = taken.adopt(new LinkServer(listener, secret, (text) => receiver(text)), (each) => each.close());
    address = addressOf(advertise ?? ownAddress(host), listener.addr.port);
  }
  taken.defer(() => links.forEach((link) => link.close()));
  const held = taken.move();

  const send = (letter: Letter): void => {
    const { epoch, address } = letter.to;
    if (held.disposed) return;
    if (address === null) return relay.outbox.add(letter);
    const now = performance.now();
    let link = links.get(epoch);
    if (link === undefined) {
      for (const [each, old] of links) if (now - old.usedAt > LONGEST_IDLE && links.delete(each)) old.close();
      links.set(epoch, link = new PeerLink(address, secret, (late) => relay.outbox.add(late)));
    }
    link.usedAt = now;
    link.outbox.add(letter);
  };
  return {
    address,
    transportFor(epoch, onRefusal): Transport {
      if (server !== null && onRefusal !== undefined) server.onRefusal = onRefusal;
      relay.collect(epoch, (text) => receiver(text));
      return { send: (to, text) => send({ to, text }), listen: (given) => void (receiver = given) };
    },
    async close(): Promise<void> {
      const late = Promise.withResolvers<void>();
      const timer = setTimeout(late.resolve, LINGER);
      const sent = Promise.all(links.values().map(({ outbox }) => outbox.emptied())).then(() => relay.outbox.emptied());
      await Promise.race([sent, late.promise]);
      clearTimeout(timer);
      await held.disposeAsync();
    },
  };
}

function listen(hostname: string, port: number): Deno.TcpListener {
  try {
    return Deno.listen({ hostname, port });
  } catch (cause) {
    const reason = cause instanceof Deno.errors.AddrInUse
      ? "the port is in use. Choose another with --cluster-port"
      : messageOf(cause);
    throw new CeratopsError("conflict", `Cannot listen for other nodes on ${addressOf(hostname, port)}: ${reason}`, {
      cause,
    });
  }
}

/** For a wildcard, the host's first IPv4 address that is not on loopback. */
function ownAddress(host: string): string {
  if (host !== "0.0.0.0" && host !== "::") return host;
  const outer = Object.values(networkInterfaces()).flat().find((each) => each?.family === "IPv4" && !each.internal);
  return outer?.address ?? "127.0.0.1";
}

function addressOf(host: string, port: number): string {
  if (/^(?:\[.*\]|[^:]*):\d+$/.test(host)) return host;
  return `${host.includes(":") && !host.startsWith("[") ? `[${host}]` : host}:${port}`;
}
