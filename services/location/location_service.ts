/** One contact of an address of record (RFC 3261 §10.3). */
export interface Binding {
  readonly uri: string;
  /** The Contact value as it was registered, less `expires`. */
  readonly contact: string;
  /** From 0 to 1. The highest is tried first. */
  readonly q: number;
  /** Milliseconds since 1970. */
  readonly expiresAt: number;
  readonly callId: string;
  readonly sequence: number;
  /** RFC 5626: the device and its flow number, which name the binding in place of its URI. */
  readonly outbound: { readonly instance: string; readonly regId: string } | null;
  /** RFC 3327: the proxies on the way to it. */
  readonly path: readonly string[];
  readonly flow: string;
}

/** The local interface of a location service. */
export interface LocationService {
  /** The bindings that have not expired, in the order that `update` gave. */
  lookup(addressOfRecord: string): Binding[];
  /** Replaces all the bindings. With `persistent`, they should outlive the node, and every node should find them. */
  update(addressOfRecord: string, bindings: readonly Binding[], persistent: boolean): void;
}
