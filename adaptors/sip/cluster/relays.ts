// The flows of other nodes. A connection, or a hole in a NAT, leads to one node alone, so the others send through it.

import type { AdaptorCluster } from "../../../actors/definitions/adaptor.ts";
import { type FlowName, formatFlow, localFlow } from "../routing/flow_ref.ts";
import { Recent } from "../security/recent.ts";
import type { Stack } from "../stack.ts";
import type { Flow, Listener, Transport } from "../transport/network.ts";
import type { Parcel } from "./parcel.ts";

/** Milliseconds for which a connection is taken to be closed once its node has said so. */
const REMEMBER_CLOSED = 2000;

/** Makes the flows that lead through other nodes. */
export class Relays {
  /** Until when each reference is known to be closed. */
  readonly #closed = new Recent<number>(10_000);

  constructor(readonly stack: Stack, readonly cluster: AdaptorCluster) {}

  /** It is closed from the start if its node is dead, or is this one. */
  flow({ transport, index, address, port, node }: FlowName): Flow {
    const { points } = this.stack;
    const twin = points.listenerFor(transport, address) ?? points.listeners[0];
    return new RemoteListener(this, node ?? this.cluster.nodeId, index, transport, twin).find(address, port);
  }

  reaches(node: number): boolean {
    return node !== this.cluster.nodeId && this.cluster.isLive(node);
  }

  isClosed(ref: string): boolean {
    return (this.#closed.get(ref) ?? 0) > this.stack.context.now();
  }

  /** Its node has found it closed. */
  closed(ref: string): void {
    const now = this.stack.context.now();
    this.#closed.set(ref, now + REMEMBER_CLOSED, now, REMEMBER_CLOSED);
    for (const flow of this.stack.awaitedFlows()) {
      if (flow instanceof RelayedFlow && flow.ref === ref) this.stack.flowClosed(flow);
    }
  }
}

/** A listener of another node. In Via and Contact it has the address of its twin here, where answers belong. */
class RemoteListener implements Listener {
  readonly address: string;
  readonly port: number;
  readonly remote: { readonly node: number; readonly index: number };

  constructor(
    private readonly relays: Relays,
    node: number,
    index: number,
    readonly transport: Transport,
    private readonly twin: Listener,
  ) {
    this.address = twin.address;
    this.port = twin.port;
    this.remote = { node, index };
  }

  addressFor(peer: string): string {
    return this.twin.addressFor(peer);
  }

  addresses(): readonly string[] {
    return this.twin.addresses();
  }

  find(address: string, port: number): Flow {
    return new RelayedFlow(this.relays, this, address, port);
  }

  connect(address: string, port: number): Flow {
    return this.find(address, port);
  }

  close(): Promise<void> {
    return Promise.resolve();
  }
}

class RelayedFlow implements Flow {
  readonly transport: Transport;
  readonly ref: string;
  readonly #name: FlowName & { readonly node: number };

  constructor(
    private readonly relays: Relays,
    readonly listener: RemoteListener,
    readonly address: string,
    readonly port: number,
  ) {
    this.transport = listener.transport;
    this.#name = { transport: listener.transport, address, port, ...listener.remote };
    this.ref = formatFlow(this.#name, "!");
  }

  get open(): boolean {
    return this.transport === "udp" || (this.relays.reaches(this.#name.node) && !this.relays.isClosed(this.ref));
  }

  send(wire: string, failed?: (error: Error) => void): void {
    const { relays, ref } = this;
    const { node } = this.#name;
    if (relays.reaches(node)) return relays.cluster.send(node, { kind: "send", flow: ref, wire } satisfies Parcel);
    const direct = this.transport === "udp" ? localFlow(relays.stack.points, this.#name) : null;
    if (direct !== null) direct.send(wire, failed);
    else if (failed !== undefined) queueMicrotask(() => failed(new Error("The connection has closed")));
  }

  close(): void {}
}
