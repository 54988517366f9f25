// The network of a host that lets in only HTTP, through a proxy of its own: SIP over WebSocket on the node's one port.

import { randomBytes, randomInt } from "node:crypto";
import { messageOf } from "../../../actors/errors.ts";
import type { SharedPort } from "../../../facilities/shared_port.ts";
import type { SipProperties } from "../properties.ts";
import { ConnectionListener } from "./connection_listener.ts";
import { guarded } from "./guarded_receiver.ts";
import { addressText, canonicalAddress, isIpv6 } from "./ip_address.ts";
import type { Endpoint, Listener, ListenOptions, Network, Receiver, Resolver } from "./network.ts";
import { WebSocketFlow } from "./websocket_flow.ts";

const PATH = "/sip";
const SUBPROTOCOL = "sip";
/**
 * In Via, Contact and Record-Route. A peer answers on its connection and never resolves it (RFC 7118 §5). Every node has
 * the same, so each takes the routes that another wrote for its own.
 */
const OWN_NAME = "ceratops.invalid";
const PORTS = 0xffff;

/** What holds whatever is stored. The proxy's address, which is often loopback, says nothing of who is behind it. */
export const SHARED_PORT_PROPERTIES: Partial<SipProperties> = {
  ListeningPoints: "0.0.0.0:80/ws;[::]:80/ws",
  TrustedNetworks: [],
};

/**
 * An address from the discard prefix 100::/64 (RFC 6666), for one connection alone. With the proxy's in its place, a
 * binding that has outlived its connection, or its node, could lead to another phone.
 */
function standInAddress(): string {
  return addressText(Uint8Array.of(1, 0, 0, 0, 0, 0, 0, 0, ...randomBytes(8)));
}

class SharedPortListener extends ConnectionListener {
  #lastPort = randomInt(PORTS);

  override addressFor(): string {
    return OWN_NAME;
  }

  override addresses(): readonly string[] {
    return [OWN_NAME];
  }

  accept(request: Request, address: string): Response {
    const turnAway = (status: number, reason: string): Response => {
      this.receiver.refused(reason, { transport: this.transport, address, port: 0 });
      const headers = status === 426 ? { Upgrade: "websocket" } : undefined;
      return new Response(`This path serves SIP over WebSocket, and ${reason}.\n`, { status, headers });
    };
    if (!request.headers.has("Upgrade")) return turnAway(426, "the request asks for no WebSocket");
    // RFC 7118 §4.1: the client must offer the subprotocol.
    if (!request.headers.get("Sec-WebSocket-Protocol")?.split(",").some((offer) => offer.trim() === SUBPROTOCOL)) {
      return turnAway(400, `the request does not offer the subprotocol "${SUBPROTOCOL}"`);
    }
    const obstacle = this.whyNoRoom();
    if (obstacle !== null) return turnAway(503, obstacle);
    const port = this.#freePort(address);
    if (port === null) return turnAway(503, "its address has too many connections");
    try {
      const { socket, response } = Deno.upgradeWebSocket(request, { protocol: SUBPROTOCOL });
      // Nothing is sent on it before its first message. Until then it counts toward the limits, and has their deadline.
      this.add(new WebSocketFlow(this, address, port, socket));
      return response;
    } catch (error) {
      return turnAway(400, `the WebSocket handshake is wrong: ${messageOf(error)}`);
    }
  }

  /** The proxy hides the client's port, so this tells the connections of one address apart. */
  #freePort(address: string): number | null {
    for (let tried = 0; tried < PORTS; tried++) {
      this.#lastPort = this.#lastPort % PORTS + 1;
      if (this.find(address, this.#lastPort) === null) return this.#lastPort;
    }
    return null;
  }
}

export class SharedPortNetwork implements Network {
  /** It makes no connections, so no name leads anywhere. */
  readonly resolver: Resolver = {
    addresses: () => Promise.resolve([]),
    srv: () => Promise.resolve([]),
    naptr: () => Promise.resolve([]),
  };
  /** One for each version of IP, as the stack expects, by whether that is 6. */
  readonly #listeners = new Map<boolean, SharedPortListener>();
  #unmount: (() => void) | null = null;

  constructor(private readonly port: SharedPort) {}

  // deno-lint-ignore require-await
  async listen(endpoint: Endpoint, { limits }: ListenOptions, receiver: Receiver): Promise<Listener> {
    if (this.#listeners.size === 0) {
      this.#unmount = this.port.mount(PATH, (request, peer) => this.#serve(request, peer));
    }
    const ipv6 = isIpv6(endpoint.address);
    const stop = (): Promise<void> => {
      this.#listeners.delete(ipv6);
      if (this.#listeners.size === 0) this.#unmount!();
      return Promise.resolve();
    };
    const listener = new SharedPortListener(endpoint, limits, guarded(receiver), { dial: null, stop });
    this.#listeners.set(ipv6, listener);
    return listener;
  }

  #serve(request: Request, peer: string | null): Response {
    const address = peer === null ? standInAddress() : canonicalAddress(peer);
    return this.#listeners.get(isIpv6(address))?.accept(request, address) ?? new Response(null, { status: 503 });
  }
}
