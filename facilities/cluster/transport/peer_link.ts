import type { Peer } from "../post.ts";
import { Outbox } from "./outbox.ts";
import { SecureChannel } from "./secure_channel.ts";

/** Milliseconds for a connection to be made, or for a frame to be received, after which the peer is out of reach. */
const PATIENCE = 1000;
/** Milliseconds between two tries to connect to a peer that is out of reach. */
const RETRY_AFTER = 1000;

export interface Letter {
  readonly to: Peer;
  readonly text: string;
}

export function closeQuietly(connection: { close(): void }): void {
  try {
    connection.close();
  } catch {
    // It is closed already.
  }
}

/** Closes the connection if the work takes too long, which fails it. */
export async function inTime<T>(connection: Deno.Conn, milliseconds: number, work: Promise<T>): Promise<T> {
  const timer = setTimeout(() => closeQuietly(connection), milliseconds);
  try {
    return await work;
  } finally {
    clearTimeout(timer);
  }
}

/** The way to the node at one address. While that cannot be reached, letters take the detour. */
export class PeerLink {
  usedAt = 0;
  readonly outbox: Outbox<Letter> = new Outbox((batch) => this.#deliver(batch));
  #open: { readonly connection: Deno.Conn; readonly channel: SecureChannel } | null = null;
  #connecting: Promise<void> | null = null;
  /** When the last try failed, or null if it did not. */
  #failedAt: number | null = null;
  readonly #closed = new AbortController();

  constructor(
    private readonly address: string,
    private readonly secret: Uint8Array,
    private readonly detour: (letter: Letter) => void,
  ) {}

  close(): void {
    this.#closed.abort();
    if (this.#open !== null) closeQuietly(this.#open.connection);
  }

  async #deliver(batch: Letter[]): Promise<void> {
    if (this.#open === null && performance.now() - (this.#failedAt ?? -Infinity) > RETRY_AFTER) {
      this.#connecting ??= this.#connect().finally(() => this.#connecting = null);
      // Letters wait only for a first try.
      if (this.#failedAt === null) await this.#connecting;
    }
    if (this.#open === null) return batch.forEach(this.detour);
    const { connection, channel } = this.#open;
    try {
      await inTime(connection, PATIENCE, channel.send(batch.map(({ text }) => text)));
    } catch {
      // The batch may have arrived, so it is not sent again.
      closeQuietly(connection);
      this.#open = null;
    }
  }

  async #connect(): Promise<void> {
    let connection: Deno.TcpConn | null = null;
    const late = new AbortController();
    const timer = setTimeout(() => late.abort(), PATIENCE);
    try {
      const [, hostname, port] = /^\[?(.*?)\]?:(\d+)$/.exec(this.address)!;
      const signal = AbortSignal.any([this.#closed.signal, late.signal]);
      connection = await Deno.connect({ hostname, port: Number(port), signal });
      connection.setNoDelay(true);
      const channel = await inTime(connection, PATIENCE, SecureChannel.asSender(connection, this.secret));
      this.#closed.signal.throwIfAborted();
      [this.#open, this.#failedAt] = [{ connection, channel }, null];
    } catch {
      if (connection !== null) closeQuietly(connection);
      this.#failedAt = performance.now();
    } finally {
      clearTimeout(timer);
    }
  }
}
