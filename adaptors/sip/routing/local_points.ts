import type { Relays } from "../cluster/relays.ts";
import type { Config } from "../config.ts";
import { canonicalHost, familyOf, hostPort, isLoopback } from "../message/host.ts";
import type { Uri } from "../message/uri.ts";
import { defaultPort, transportOf } from "../transport/locator.ts";
import type { Flow, Listener, Transport } from "../transport/network.ts";

/** The node's listeners, and the names that it goes by. */
export class LocalPoints {
  /** The ports that each of our hosts is reached at. */
  readonly #ports = new Map<string, Set<number>>();
  readonly #allPorts = new Set<number>();

  constructor(
    readonly listeners: readonly Listener[],
    private readonly config: Config,
    readonly relays: Relays | null,
  ) {
    for (const listener of listeners) {
      const addresses = listener.addresses();
      const hosts = [...addresses, ...config.hostnames, ...addresses.some(isLoopback) ? ["localhost"] : []];
      for (const host of hosts) this.#add(host, listener.port);
      if (config.advertised !== null) this.#add(config.advertised.host, this.#portOf(listener));
    }
  }

  #add(host: string, port: number): void {
    this.#ports.set(host, (this.#ports.get(host) ?? new Set<number>()).add(port));
    this.#allPorts.add(port);
  }

  /** An advertised port stands for the port of the first listening point. */
  #portOf(listener: Listener): number {
    return (listener.port === this.listeners[0].port ? this.config.advertised?.port : null) ?? listener.port;
  }

  /** Whether a URI leads to this node. */
  isSelf(uri: Uri): boolean {
    const ports = this.#ports.get(uri.host);
    if (ports === undefined || this.#isDiverted(uri)) return false;
    if (uri.port !== null) return ports.has(uri.port);
    const secure = uri.scheme === "sips";
    return this.config.hostnames.has(uri.host) ||
      ports.has(defaultPort(transportOf(uri, secure) ?? (secure ? "tls" : "udp")));
  }

  /** Whether a URI is for this node to resolve. A port that is not ours names another server on the same host. */
  isLocal(uri: Uri): boolean {
    const served = this.config.domains.has(uri.host) && (uri.port === null || this.#allPorts.has(uri.port));
    return served ? !this.#isDiverted(uri) : this.isSelf(uri);
  }

  /** Whether a Route entry names this node. An address with no port is the server on port 5060, whatever our domains. */
  isOwnRoute(uri: Uri): boolean {
    return this.isSelf(uri) ||
      (this.isLocal(uri) && (uri.port !== null || familyOf(uri.host) === 0 || this.#allPorts.has(defaultPort("udp"))));
  }

  /** RFC 3261 §16.5: a URI with the `maddr` of another host leads there, whatever its own host is. */
  #isDiverted(uri: Uri): boolean {
    const maddr = uri.parameter("maddr");
    if (maddr === null) return false;
    const host = canonicalHost(maddr) ?? "";
    return !this.#ports.has(host) && !this.config.domains.has(host);
  }

  /** The listener to send from. One on loopback reaches only loopback, so it is the last choice for other peers. */
  listenerFor(transport: Transport, address: string): Listener | null {
    let fallback: Listener | null = null;
    for (const listener of this.listeners) {
      if (listener.transport !== transport || listener.address.includes(":") !== address.includes(":")) continue;
      if (isLoopback(listener.address) === isLoopback(address)) return listener;
      fallback ??= listener;
    }
    return fallback;
  }

  /** Our host and port, as the peer of a flow must write them. */
  sentBy({ listener, address }: Pick<Flow, "listener" | "address">): string {
    return hostPort(this.config.advertised?.host ?? listener.addressFor(address), this.#portOf(listener));
  }

  /** The URI that brings the peer of a flow back to the same listener. */
  uriFor(flow: Pick<Flow, "listener" | "address">, secure: boolean): string {
    const { transport } = flow.listener;
    // RFC 7118 §5.2: both kinds of WebSocket are "ws" in a URI.
    const name = transport === "wss" ? "ws" : transport;
    if (secure && (transport === "tls" || transport === "wss")) {
      return `sips:${this.sentBy(flow)}${name === "ws" ? ";transport=ws" : ""}`;
    }
    return `sip:${this.sentBy(flow)}${transport === "udp" ? "" : `;transport=${name}`}`;
  }
}
