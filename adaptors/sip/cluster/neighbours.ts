import type { AdaptorCluster } from "../../../actors/definitions/adaptor.ts";
import { messageOf } from "../../../actors/errors.ts";
import { dialogIdOf } from "../dialogs/dialog_state.ts";
import { responseTo } from "../message/content.ts";
import { type Message, ResponseMessage } from "../message/message.ts";
import { parseMessage } from "../message/parser.ts";
import type { Via } from "../message/via.ts";
import { findFlow, flowOrClosed, flowRef } from "../routing/flow_ref.ts";
import { isSigned, recorderOf } from "../routing/record_route.ts";
import type { Routing } from "../routing/route_set.ts";
import { Recent } from "../security/recent.ts";
import type { Stack } from "../stack.ts";
import { replyFlow, serverKey } from "../transactions/server_transaction.ts";
import type { Flow } from "../transport/network.ts";
import { type Arrival, Errand } from "./errand.ts";
import type { Arrived, Parcel } from "./parcel.ts";

/** Requests that may be with other nodes at once. */
const MOST_ERRANDS = 20_000;
/** Milliseconds for which an entity that stops waits for their responses. */
const LAST_WAIT = 500;

/** What a request and its responses share. */
function errandKey({ callId, sequence, method }: Message, via: Via): string {
  return [via.branch, callId, sequence, method].join(" ");
}

/** Passes messages to the node that they are for, and takes those that other nodes pass here. */
export class Neighbours {
  readonly #errands = new Map<string, Errand>();
  /** The response that ended each errand, for a repeat of its request. It is empty if the owner does the repeating. */
  readonly #responses = new Recent<string>(MOST_ERRANDS);
  /** Dialogs that no node has. */
  readonly #gone = new Recent<true>(MOST_ERRANDS);
  #emptied: (() => void) | null = null;

  constructor(
    private readonly stack: Stack,
    private readonly cluster: AdaptorCluster,
    /** Handles a message here. One that has been `passed` is not passed on again. */
    private readonly dispatch: (wire: string, flow: Flow, passed: boolean) => void,
  ) {}

  /** Returns whether a response that matches no transaction here has gone to the node that sent its request. */
  passResponse(via: Via, wire: string, flow: Flow): boolean {
    const node = this.stack.marks!.senderOf(via.branch);
    if (node === null || !this.stack.relays!.reaches(node)) return false;
    this.cluster.send(node, this.#parcelOf(wire, flow));
    return true;
  }

  /** Returns whether it sees to a request that has a To tag, and is for no dialog of this node. */
  passRequest(arrival: Arrival, { routes, ours }: Routing, passed: boolean): boolean {
    const { marks, relays } = this.stack;
    const { request } = arrival;
    const entry = ours ?? routes[0]?.uri;
    const proxy = entry === undefined ? null : recorderOf(entry);
    if (!passed && proxy !== null && relays!.reaches(proxy) && isSigned(this.stack, request, entry)) {
      this.#run(arrival, (key) => this.#toProxy(arrival, key, proxy));
      return true;
    }
    const id = dialogIdOf(request.to.tag!);
    const home = routes.length > 0 ? null : marks!.homeOf(id);
    // A call that was proxied from here to another node goes on that way, so that the proxy sees its end.
    if (home === null || (proxy !== null && relays!.reaches(home))) return false;
    // A dialog that has closed leaves its activity for a moment.
    if (this.#gone.get(id) || this.stack.context.findActivity(id) !== null) this.#refuse(arrival, 481);
    else this.#run(arrival, (key) => this.#toOwner(arrival, key, id, home));
    return true;
  }

  receive(parcel: Parcel, from: number): void {
    const { stack } = this;
    if (parcel.kind === "arrived") this.#take(parcel, from);
    else if (parcel.kind === "closed") stack.relays!.closed(parcel.flow);
    else if (parcel.kind === "send") {
      const closed = (): void => this.cluster.send(from, { kind: "closed", flow: parcel.flow } satisfies Parcel);
      const flow = findFlow(stack.points, parcel.flow);
      if (flow === null) closed();
      else flow.send(parcel.wire, closed);
      if (this.#errands.size > 0 && parcel.wire.startsWith("SIP/")) this.#noteResponse(parcel.wire);
    }
  }

  /** Resolves once the requests that were passed on have their responses, or that has taken too long. Null if none waits. */
  finishErrands(): Promise<void> | null {
    if (this.#errands.size === 0) return null;
    const { promise, resolve } = Promise.withResolvers<void>();
    const timer = this.stack.context.createTimer(this.#emptied = resolve);
    timer.start(LAST_WAIT);
    return promise.then(() => timer.stop());
  }

  #take({ wire, flow }: Arrived, from: number): void {
    // Its session has been adopted here, so a transaction takes over from the errand.
    const own = from === this.cluster.nodeId ? parseMessage(wire, Infinity) : null;
    if (own?.message) this.#end(errandKey(own.message, own.via));
    this.dispatch(wire, flowOrClosed(this.stack.points, flow), true);
  }

  #parcelOf(wire: string, flow: Flow): Arrived {
    return { kind: "arrived", flow: flowRef(this.stack.points, flow, "!"), wire };
  }

  #run(arrival: Arrival, deliver: (key: string) => Promise<void>): void {
    const { request, via, flow } = arrival;
    const key = errandKey(request, via);
    if (request.method === "ACK") return void deliver(key);
    const response = this.#responses.get(key);
    if (response !== undefined) {
      return response === "" ? undefined : this.stack.transmit(replyFlow(flow, via), response, null);
    }
    const known = this.#errands.get(key);
    if (known !== undefined) return known.repeated();
    if (this.#errands.size >= MOST_ERRANDS) return this.#refuse(arrival, 503);
    const errand = new Errand(this.stack, arrival, () => deliver(key), () => this.#end(key));
    this.#errands.set(key, errand);
    errand.attempt();
  }

  #toProxy({ wire, flow }: Arrival, key: string, node: number): Promise<void> {
    if (this.stack.relays!.reaches(node)) this.cluster.send(node, this.#parcelOf(wire, flow));
    else if (this.#end(key)) this.dispatch(wire, flow, false);
    return Promise.resolve();
  }

  async #toOwner(arrival: Arrival, key: string, id: string, home: number): Promise<void> {
    const { context, config } = this.stack;
    const asked = context.now();
    let status: 481 | 503 = 481;
    try {
      if (await this.cluster.route(id, this.#parcelOf(arrival.wire, arrival.flow), { home })) return;
      // It has waited for a takeover. If this very request ended the dialog, the response is on its way from there.
      if (context.now() - asked > config.t1) return;
      this.#gone.set(id, true, context.now(), 64 * config.t1);
    } catch (error) {
      context.trace.fine("Cannot pass a {} to its dialog: {}", arrival.request.method, messageOf(error));
      status = 503;
    }
    this.stack.guarded(() => this.#end(key) && this.#refuse(arrival, status));
  }

  #noteResponse(wire: string): void {
    const parsed = parseMessage(wire, Infinity);
    if (parsed.message === null || !(parsed.message instanceof ResponseMessage)) return;
    const { status, method } = parsed.message;
    const key = errandKey(parsed.message, parsed.via);
    if ((status < 200 && method !== "INVITE") || !this.#end(key)) return;
    const { context, config } = this.stack;
    const accepted = method === "INVITE" && status >= 200 && status < 300;
    this.#responses.set(key, accepted ? "" : wire, context.now(), 64 * config.t1);
  }

  /** Returns whether the errand was still running. */
  #end(key: string): boolean {
    this.#errands.get(key)?.stop();
    const running = this.#errands.delete(key);
    if (this.#errands.size === 0) this.#emptied?.();
    return running;
  }

  #refuse({ request, via, flow }: Arrival, status: 481 | 503): void {
    const { stack } = this;
    const { method } = request;
    if (method === "ACK") return;
    if (status === 503) stack.usage.increment("requestsRefused");
    // A session that was adopted just now may have brought its last response, and that stands.
    const known = stack.servers.get(serverKey(request, via, method));
    const response = this.#responses.get(errandKey(request, via)) || responseTo(request, { status }, null).toWire();
    if (known !== undefined) known.receiveRepeat();
    else stack.transmit(replyFlow(flow, via), response, null);
  }
}
