// What the SIP stack needs from a network. The host's and the in-memory one both fit it.
//
// Messages cross as "wire text": a string with one character, from 0 to 255, for each byte. It keeps every byte as it
// came, and the engine can search and slice it faster than it can a byte array.

export const TRANSPORTS = ["udp", "tcp", "tls", "ws", "wss"] as const;

/** A way of carrying SIP. */
export type Transport = typeof TRANSPORTS[number];

/** One end of a path. */
export interface Endpoint {
  readonly transport: Transport;
  /** An IP address with no brackets. IPv6 is in the form of RFC 5952, and a mapped IPv4 address is plain IPv4. */
  readonly address: string;
  readonly port: number;
}

/** A path to one peer: a connection, or for UDP, a socket and a remote address. Its endpoint is the peer's. */
export interface Flow extends Endpoint {
  readonly listener: Listener;
  /** False once a connection has closed or failed. One that is still being made is open, and queues what is sent. */
  readonly open: boolean;
  /**
   * Sends one message. It never throws or blocks. If the message is known not to have been written, `failed` is
   * called, and never from inside this call. A datagram that the host drops for want of room is only lost.
   */
  send(wire: string, failed?: (error: Error) => void): void;
  /** Closes a connection once what is queued has been written. It does nothing for UDP. */
  close(): void;
}

/** A bound port. Its endpoint is the local one, with the port that the host chose if 0 was asked for. */
export interface Listener extends Endpoint {
  /** For one that stands for a listener of another node: that node, and its place among the listeners there. */
  readonly remote?: { readonly node: number; readonly index: number };
  /** The local address that a peer reaches it at. It differs from `address` only when that is a wildcard. */
  addressFor(peer: string): string;
  /** Every local address that it is reached at. */
  addresses(): readonly string[];
  /** The open connection to a peer, whichever side made it, or null. For UDP there is always a flow. */
  find(address: string, port: number): Flow | null;
  /**
   * The flow to a peer, connecting if there is none. A TLS peer must prove that it is `name`, and only a connection
   * that did so is reused. WebSocket listeners make no connections: their flow fails.
   */
  connect(address: string, port: number, name: string): Flow;
  /** Sends what is queued, for a bounded time, then closes the port and its connections. */
  close(): Promise<void>;
}

/** Told what arrives at a listener. An error that it throws is reported to `fault`, and stops nothing. */
export interface Receiver {
  /**
   * One datagram, one WebSocket message, or one message cut from a stream. Keep-alives never get here. `waited` is the
   * milliseconds that it lay in the socket, where the listener can tell.
   */
  message(wire: string, flow: Flow, waited?: number): void;
  /** Whether it would rather be given nothing more just now. */
  backlogged?(): boolean;
  /**
   * A stream cannot be read on: its message is too large (513), or its length is missing or wrong (400). `head` is
   * what has come of the headers. An answer can be sent during this call, and the connection then closes.
   */
  unframed(head: string, status: 400 | 513, reason: string, flow: Flow): void;
  /** A connection has closed or could not be made. It is called once for each, and never from inside a Flow's method. */
  closed(flow: Flow, error: Error | null): void;
  /** Something was turned away: a connection over the limit, a slow peer, a failed handshake, a huge datagram. */
  refused(reason: string, peer: Endpoint | null): void;
  /** `fatal` means that the listener has stopped working. */
  fault(error: unknown, fatal: boolean): void;
}

/** Bounds on what peers can make a listener hold. */
export interface Limits {
  /** Bytes in one message. */
  readonly maxMessageSize: number;
  /** Connections of one listener, in both directions, those in their handshake too. */
  readonly maxConnections: number;
  /** Milliseconds to make a connection. */
  readonly connectTimeout: number;
  /** Milliseconds for a handshake, for an accepted connection's first message, and to finish a message once begun. */
  readonly readTimeout: number;
  /** Milliseconds with no traffic, keep-alives included, after which a connection is closed. */
  readonly idleTimeout: number;
}

/** Paths of PEM files, and how peers are checked. */
export interface TlsSettings {
  readonly certificate: string | null;
  readonly privateKey: string | null;
  readonly privateKeyPassword: string | null;
  /** The authorities that peers' certificates must chain to. With null, the host's. */
  readonly trusted: string | null;
  /** A certificate revocation list, in PEM or DER, read again every `revocationRefresh` milliseconds. */
  readonly revocationList: string | null;
  readonly revocationRefresh: number;
  /** Whether a client's certificate is not asked for, checked if given, or required. */
  readonly clientAuthentication: "none" | "want" | "need";
}

export interface ListenOptions {
  readonly limits: Limits;
  readonly tls: TlsSettings;
}

/** DNS. A name that does not exist, or has no such record, gives an empty list. Any other failure rejects. */
export interface Resolver {
  /** From the A and AAAA records, and the host's own table of names. */
  addresses(name: string): Promise<readonly string[]>;
  srv(name: string): Promise<readonly { priority: number; weight: number; port: number; target: string }[]>;
  naptr(
    name: string,
  ): Promise<readonly { order: number; preference: number; flags: string; service: string; replacement: string }[]>;
}

export interface Network {
  /** It rejects with a `CeratopsError` of one line that names the endpoint and the cause, such as a taken port. */
  listen(endpoint: Endpoint, options: ListenOptions, receiver: Receiver): Promise<Listener>;
  readonly resolver: Resolver;
}
