import type { AdaptorTimer, Outlet } from "../../../actors/definitions/adaptor.ts";
import { messageOf } from "../../../actors/errors.ts";
import { responseTo } from "../message/content.ts";
import type { HeaderList } from "../message/header_list.ts";
import type { RequestMessage, ResponseMessage } from "../message/message.ts";
import type { Uri } from "../message/uri.ts";
import { addressOfRef, findFlow, tieOf } from "../routing/flow_ref.ts";
import type { Side } from "../routing/record_route.ts";
import type { Stack } from "../stack.ts";
import { ClientTransaction, type ClientUser } from "../transactions/client_transaction.ts";
import { type Hop, locate } from "../transport/locator.ts";
import type { Flow } from "../transport/network.ts";
import type { Inbound } from "./inbound.ts";

/** A request that lacks only our Via, and how to send it. */
export interface Plan {
  readonly request: RequestMessage;
  readonly nextHop: Uri;
  /** A reference to the flow that the peer is known on. */
  readonly flow: string | null;
  /** Whether it may travel only over TLS. */
  readonly secure: boolean;
  /** Whether its sender could have sent it here as a trusted peer. If not, it is not trusted when it comes back. */
  readonly vouched: boolean;
  /** The request from outside that it stems from. */
  readonly origin?: Inbound;
  /** The one address that it may go to. */
  readonly confinedTo?: string;
  /** Goes at the end of the branch. */
  readonly loopMark: string;
  readonly ringTimeout: number | null;
  /** What it waits for. By default, that is the session of the transaction that sends it, if there is one. */
  readonly outlet?: Outlet | null;
  /** The Via that an ACK had when another node sent it. */
  readonly via?: string | null;
  /** Adds the headers that depend on the way that it leaves. */
  decorate?(fields: HeaderList, side: Side): void;
}

/** Gets provisional responses, then one final response, then any further 2xx to an INVITE. Our Via is off them. */
export interface OutboundUser {
  responded(response: ResponseMessage, local: boolean): void;
}

/** RFC 3261 §18.1.1: the largest request for UDP when the path's MTU is unknown. */
const LARGEST_DATAGRAM = 1300;
/** What UDP can carry at all, over IPv4. */
const DATAGRAM_LIMIT = 65_507;
/** How long a peer that refused TCP gets large requests over UDP with no new attempt. */
const REMEMBER_NO_TCP = 600_000;
const CONNECTION_LOST = "Connection To User Lost";

/** Sends a request to the addresses of its next hop, one after another (RFC 3263 §4.3), until one answers. */
export class Outbound implements ClientUser {
  /** The address of the latest attempt, if there has been one. */
  sentTo: string | null = null;
  /** The Via of an ACK that has found its next hop. */
  via: string | null = null;
  readonly #outlet: Outlet | null;
  /** Null once the user has had a final response. */
  #plan: Plan | null;
  #hops: Hop[] = [];
  #current: ClientTransaction | null = null;
  /** The UDP flow that the current attempt stands in for, as the request is too large for it. */
  #instead: Flow | null = null;
  #heard = false;
  #cancelled = false;
  #failover: AdaptorTimer | null = null;
  #patience: AdaptorTimer | null = null;
  #ringsUntil = Infinity;
  /** An ACK has no transaction, so it is kept here to be sent again. */
  #ack: { readonly flow: Flow; readonly wire: string } | null = null;

  constructor(private readonly stack: Stack, plan: Plan, private readonly user: OutboundUser | null) {
    this.#plan = plan;
    this.#outlet = plan.outlet ?? stack.context.outlet();
  }

  get origin(): Inbound | undefined {
    return this.#plan?.origin;
  }

  start(): void {
    const { stack } = this;
    const plan = this.#plan!;
    if (plan.request.method === "INVITE") {
      if (plan.ringTimeout !== null) this.#ringsUntil = stack.context.now() + plan.ringTimeout;
      this.#waitForFinal();
    }
    if (plan.flow !== null && tieOf(plan.flow) !== "-") {
      const flow = findFlow(stack.points, plan.flow);
      if (flow !== null && (!plan.secure || flow.transport === "tls" || flow.transport === "wss")) {
        return this.#attempt(flow, flow);
      }
      if (tieOf(plan.flow) === "!") {
        if (flow === null) this.sentTo = addressOfRef(plan.flow);
        return this.#cannotDeliver(480, CONNECTION_LOST);
      }
    }
    const hops = locate(plan.nextHop, plan.secure, stack);
    if (Array.isArray(hops)) return this.#tryHops(hops);
    void hops.catch((error: unknown) => {
      stack.context.trace.fine("Cannot look up {}: {}", plan.nextHop.host, messageOf(error));
      return [];
    }).then((found) => stack.guarded(() => this.#tryHops(found)));
  }

  /** Stops an INVITE. `reason` is the value of the CANCEL's Reason header, or empty. */
  cancel(reason: string): void {
    if (this.#plan?.request.method !== "INVITE" || this.#cancelled) return;
    this.#cancelled = true;
    this.#failover?.stop();
    if (this.#current === null) this.#giveUp(487);
    else this.#current.cancel(reason);
  }

  /** The CANCEL that would stop an INVITE, and its way. */
  cancellation(): { wire: string; flow: Flow } | null {
    const cancel = this.#current?.cancellation("");
    return cancel ? { wire: cancel.toWire(), flow: this.#current!.flow } : null;
  }

  /** Stops at once, and tells nobody. */
  release(): void {
    this.#finish();
    this.#current?.terminate();
  }

  repeatAck(): void {
    if (this.#ack === null) return;
    // The 2xx may be repeated just because the ACK's connection has gone.
    if (this.#ack.flow.open) this.stack.transmit(this.#ack.flow, this.#ack.wire, this.#outlet);
    else if (this.#plan !== null) this.start();
  }

  #tryHops(hops: Hop[]): void {
    const only = this.#plan?.confinedTo;
    this.#hops = only === undefined ? hops : hops.filter(({ address }) => address === only);
    const cause = hops.length === 0
      ? "Next Hop Not Found"
      : this.#hops.length === 0
      ? "Next Hop Not Allowed"
      : "No Transport To Next Hop";
    if (this.#plan !== null && !this.stack.closed && !this.#nextHop()) this.#unreachable(cause);
  }

  /** Returns whether there was an address left to try. */
  #nextHop(): boolean {
    const { points, config } = this.stack;
    while (!this.#cancelled && this.#hops.length > 0) {
      const { transport, address, port, name } = this.#hops.shift()!;
      const listener = points.listenerFor(transport, address);
      const flow = transport === "tcp" || transport === "tls"
        ? listener?.connect(address, port, name)
        : listener?.find(address, port);
      if (!flow) continue;
      if (this.#hops.length > 0 && this.#plan!.request.method !== "ACK") {
        // Timer B would outlast the caller's patience, so silence moves on sooner.
        (this.#failover ??= this.stack.context.createTimer(() => this.#moveOn())).start(config.limits.connectTimeout);
      }
      this.#attempt(flow, flow, transport === "udp");
      return true;
    }
    return false;
  }

  #moveOn(): void {
    const silent = this.#current;
    if (this.#nextHop()) silent?.cancel("");
  }

  #attempt(flow: Flow, facing: Flow, mayUseTcp = false): void {
    const { stack } = this;
    const plan = this.#plan!;
    const branch = stack.newBranch(plan.vouched) + plan.loopMark;
    const fields = plan.request.fields.copy();
    plan.decorate?.(fields, { flow, facing, tie: plan.flow === null ? "-" : tieOf(plan.flow) });
    const via = plan.via ??
      `SIP/2.0/${flow.transport.toUpperCase()} ${stack.points.sentBy(flow)};branch=${branch};rport`;
    fields.prepend("Via", via);
    const request = plan.request.withFields(fields);
    this.#instead = flow === facing ? null : facing;
    if (mayUseTcp && request.size > LARGEST_DATAGRAM) {
      const tcp = stack.points.listenerFor("tcp", flow.address);
      const refused = (stack.noTcp.get(`${flow.address} ${flow.port}`) ?? 0) > stack.context.now();
      if (tcp !== null && !refused) return this.#attempt(tcp.connect(flow.address, flow.port, flow.address), flow);
    }
    if (flow.transport === "udp" && request.size > DATAGRAM_LIMIT) {
      if (!this.#nextHop()) this.#cannotDeliver(513, "Message Too Large For UDP");
      return;
    }
    this.#heard = false;
    this.sentTo = flow.address;
    if (request.method !== "ACK") {
      this.#current = new ClientTransaction(stack, branch, request, flow, this, this.#outlet);
      this.#current.start();
      return;
    }
    this.#ack = { flow, wire: request.toWire() };
    this.via = via;
    const failed = (): boolean => this.#plan !== null && (this.#fallBack() || this.#nextHop());
    stack.transmit(flow, this.#ack.wire, this.#outlet, failed);
    // With no other way to try, the text is all that a repeat needs.
    if (flow.transport === "udp" && this.#hops.length === 0) this.#finish();
  }

  /** RFC 3261 §18.1.1: a request that was moved to TCP goes over UDP after all if the connection is refused. */
  #fallBack(): boolean {
    const udp = this.#instead;
    if (udp === null || this.#cancelled) return false;
    const now = this.stack.context.now();
    this.stack.noTcp.set(`${udp.address} ${udp.port}`, now + REMEMBER_NO_TCP, now, REMEMBER_NO_TCP);
    this.#attempt(udp, udp);
    return true;
  }

  response(response: ResponseMessage, from: ClientTransaction): void {
    const { status, method } = response;
    const accepted = status >= 200 && status < 300 && method === "INVITE";
    if ((this.#plan === null || from !== this.#current) && !accepted) return;
    if (from !== this.#current) this.#current?.cancel("");
    this.#heard = true;
    this.#failover?.stop();
    if (status === 100 || (status === 503 && this.#nextHop())) return;
    response.fields.replaceFirstItem("via", null);
    if (status >= 200) this.#finish();
    else if (method === "INVITE") this.#waitForFinal();
    this.user?.responded(response, false);
  }

  failed(status: 408 | 503, from: ClientTransaction): void {
    if (this.#plan === null || from !== this.#current) return;
    if (!this.#heard && ((status === 503 && this.#fallBack()) || this.#nextHop())) return;
    if (this.#cancelled) this.#giveUp(487);
    // Only now is it known that the connection at another node had closed.
    else if (!this.#heard && from.flow.listener.remote !== undefined && !from.flow.open) this.start();
    else if (status === 408) this.#cannotDeliver(408, "Request Timeout");
    else this.#unreachable("Next Hop Unreachable");
  }

  /** A phone that has lost its connection, and takes no new one, is away. That is no fault of a server. */
  #unreachable(cause: string): void {
    const { flow, request } = this.#plan!;
    const away = flow !== null && request.to.tag === null && findFlow(this.stack.points, flow)?.open !== true;
    this.#cannotDeliver(away ? 480 : 503, away ? CONNECTION_LOST : cause);
  }

  /** The reason phrase reaches the caller, so it names no host. The trace does. */
  #cannotDeliver(status: number, reason: string): void {
    const { request, nextHop } = this.#plan!;
    this.stack.context.trace.fine("Cannot deliver {} to {}: {}", request.method, nextHop.text, reason);
    this.#giveUp(status, reason);
  }

  /** RFC 3261 §16.6 step 11: Timer C, which each provisional response starts afresh. */
  #waitForFinal(): void {
    const { context, config } = this.stack;
    this.#patience ??= context.createTimer(() => {
      this.#current?.cancel("");
      this.#giveUp(this.#cancelled ? 487 : 408);
    });
    const left = this.#ringsUntil === Infinity ? Infinity : this.#ringsUntil - context.now();
    this.#patience.start(Math.min(config.properties.TimerC * 1000, left));
  }

  #giveUp(status: number, reason?: string): void {
    const { request } = this.#plan!;
    this.#finish();
    this.user?.responded(responseTo(request, { status, reason }, this.stack.newToken()), true);
  }

  #finish(): void {
    this.#patience?.stop();
    this.#failover?.stop();
    this.#plan = this.#patience = this.#failover = null;
  }
}
