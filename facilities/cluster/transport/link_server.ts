import { messageOf } from "../../../actors/errors.ts";
import { closeQuietly, inTime } from "./peer_link.ts";
import { SecureChannel } from "./secure_channel.ts";

/** Milliseconds in which a peer must prove itself. */
const HANDSHAKE = 2000;
/** Connections that have not proved themselves. The oldest gives way to a new one. */
const MOST_STRANGERS = 64;

/** Takes what other nodes send to this one's cluster port. */
export class LinkServer {
  /** Told of a connection that was turned away. */
  onRefusal: (peer: string, reason: string) => void = () => {};
  readonly #strangers = new Set<Deno.Conn>();
  readonly #connections = new Set<Deno.Conn>();
  #closed = false;

  constructor(
    private readonly listener: Deno.TcpListener,
    private readonly secret: Uint8Array,
    private readonly receiver: (text: string) => void,
  ) {
    void this.#accept();
  }

  close(): void {
    this.#closed = true;
    for (const each of [this.listener, ...this.#connections]) closeQuietly(each);
  }

  async #accept(): Promise<void> {
    while (!this.#closed) {
      const connection = await this.listener.accept().catch(() => null);
      if (connection !== null) void this.#serve(connection);
      // The process may have run out of descriptors.
      else if (!this.#closed) await new Promise((resolve) => setTimeout(resolve, 100));
    }
  }

  async #serve(connection: Deno.TcpConn): Promise<void> {
    if (this.#strangers.size === MOST_STRANGERS) {
      const [oldest] = this.#strangers;
      this.#strangers.delete(oldest);
      closeQuietly(oldest);
    }
    this.#connections.add(connection);
    this.#strangers.add(connection);
    try {
      connection.setNoDelay(true);
      connection.setKeepAlive(true);
      const channel = await inTime(connection, HANDSHAKE, SecureChannel.asReceiver(connection, this.secret));
      this.#strangers.delete(connection);
      while (!this.#closed) for (const text of await channel.receive()) this.receiver(text);
    } catch (error) {
      if (this.#strangers.has(connection)) this.onRefusal(connection.remoteAddr.hostname, messageOf(error));
    }
    this.#strangers.delete(connection);
    this.#connections.delete(connection);
    closeQuietly(connection);
  }
}
