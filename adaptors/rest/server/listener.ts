import { setTimeout as sleep } from "node:timers/promises";
import { CeratopsError } from "ceratops";
import { messageOf } from "../../../actors/errors.ts";
import type { Endpoint } from "../properties.ts";
import { Refusal } from "./arrival.ts";
import { Connection, type ConnectionOwner } from "./connection.ts";

/** Connections past the limit that are being told so. Further ones are closed with no word. */
const MOST_TURNED_AWAY = 100;
/** Milliseconds that a close waits for responses that are being written. */
const CLOSE_GRACE = 500;
/** Milliseconds between two tries to accept, as when the process has no descriptor left. */
const ACCEPT_PAUSE = 50;

/** Where and how to listen. With `cert` and `key`, which are PEM text, it is TLS. */
export interface Binding extends Endpoint {
  readonly cert?: string;
  readonly key?: string;
}

type Socket = Deno.Listener<Deno.Conn<Deno.NetAddr>, Deno.NetAddr>;

/** The entity's own port, and the connections that have come by it. Those outlast a move to another port. */
export class Listener {
  #bound: { readonly binding: Binding; readonly socket: Socket } | null = null;
  #accepting = Promise.resolve();
  #changes = Promise.resolve();
  readonly #connections = new Set<Connection>();
  readonly #turnedAway = new Set<Connection>();

  constructor(private readonly owner: ConnectionOwner) {}

  get url(): string | null {
    if (this.#bound === null) return null;
    return `${this.#bound.binding.cert === undefined ? "http" : "https"}://${hostPort(this.#bound.socket.addr)}`;
  }

  get size(): number {
    return this.#connections.size;
  }

  /** With null, it stops listening. If it rejects, it listens as it did. */
  bind(binding: Binding | null): Promise<void> {
    const done = this.#changes.then(() => this.#bind(binding));
    this.#changes = done.catch(() => {});
    return done;
  }

  async #bind(binding: Binding | null): Promise<void> {
    const old = this.#bound;
    if (isSame(binding, old?.binding ?? null)) return;
    const port = old?.socket.addr.port;
    // One port cannot be held twice, even for two addresses, if one of them is the wildcard.
    const closesFirst = old !== null && binding?.port === port;
    if (closesFirst) await this.#release();
    let socket: Socket | null;
    try {
      socket = binding && open(binding);
    } catch (error) {
      if (closesFirst) this.#take(old.binding, open({ ...old.binding, port: port! }));
      throw error;
    }
    const released = this.#release();
    this.drain();
    if (socket !== null) this.#take(binding!, socket);
    await released;
  }

  /** Has each connection close after its next response. */
  drain(): void {
    for (const connection of this.#connections) connection.closes = true;
  }

  async close(): Promise<void> {
    await this.bind(null);
    const all = () => [...this.#connections, ...this.#turnedAway];
    for (let waited = 0; waited < CLOSE_GRACE && all().some(({ state }) => state === "writing"); waited += 5) {
      await sleep(5);
    }
    for (const connection of all()) connection.close();
  }

  #take(binding: Binding, socket: Socket): void {
    this.#bound = { binding, socket };
    this.#accepting = this.#accept(socket);
  }

  /** Deno frees the port only once the `accept` that was under way has ended. */
  #release(): Promise<void> {
    this.#bound?.socket.close();
    this.#bound = null;
    return this.#accepting;
  }

  async #accept(listener: Socket): Promise<void> {
    while (this.#bound?.socket === listener) {
      const socket = await listener.accept().catch(() => null);
      if (this.#bound?.socket !== listener) socket?.close();
      else if (socket === null) await sleep(ACCEPT_PAUSE);
      else this.#admit(socket);
    }
  }

  #admit(socket: Deno.Conn<Deno.NetAddr>): void {
    const full = this.#connections.size >= this.owner.properties.MaxConnections;
    if (full && this.#turnedAway.size >= MOST_TURNED_AWAY) return socket.close();
    const set = full ? this.#turnedAway : this.#connections;
    const connection = new Connection(this.owner, socket, (closed) => set.delete(closed));
    set.add(connection);
    if (full) return connection.refuse(new Refusal(503, "There are too many connections"));
    try {
      // A TLS socket has no such method.
      (socket as Partial<Deno.TcpConn>).setNoDelay?.(true);
    } catch {
      // The client has gone already, as the first read will show.
    }
    connection.start();
  }
}

export function isSame(one: Binding | null, other: Binding | null): boolean {
  return JSON.stringify(one) === JSON.stringify(other);
}

function hostPort({ hostname, port }: Endpoint): string {
  return `${hostname.includes(":") ? `[${hostname}]` : hostname}:${port}`;
}

function open({ cert, key, ...endpoint }: Binding): Socket {
  try {
    if (cert === undefined) return Deno.listen(endpoint);
    return Deno.listenTls({ ...endpoint, cert, key: key!, alpnProtocols: ["http/1.1"] });
  } catch (cause) {
    const reason = cause instanceof Deno.errors.AddrInUse ? "the port is in use" : messageOf(cause);
    throw new CeratopsError("conflict", `Cannot serve HTTP on ${hostPort(endpoint)}: ${reason}`, { cause });
  }
}
