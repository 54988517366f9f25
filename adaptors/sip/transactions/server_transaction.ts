import type { RequestMessage, ResponseMessage } from "../message/message.ts";
import { MAGIC_COOKIE, type Via } from "../message/via.ts";
import type { ResponseImage } from "../replication/dialog_image.ts";
import type { Inbound } from "../requests/inbound.ts";
import { flowRef } from "../routing/flow_ref.ts";
import type { Stack } from "../stack.ts";
import { defaultPort } from "../transport/locator.ts";
import type { Flow } from "../transport/network.ts";
import { type Effect, inputOf, INVITE_SERVER, NON_INVITE_SERVER } from "./machines.ts";
import { Transaction } from "./transaction.ts";

/** RFC 3261 §17.2.3: what a request's retransmissions share, and with `method` INVITE, its ACK and its CANCEL too. */
export function serverKey(request: RequestMessage, via: Via, method: string): string {
  const unique = via.branch.length > MAGIC_COOKIE.length && via.branch.startsWith(MAGIC_COOKIE);
  // Call-ID is not in the RFC's key. It keeps apart the calls of a device that reuses branches.
  const parts = [method, via.branch, via.host, via.port, request.callId, request.sequence];
  if (!unique) parts.push(request.from.tag, request.uri.text);
  return parts.join(" ");
}

/** RFC 3261 §18.2.2 and RFC 3581: where answers go. A `maddr` is ignored, since it would aim them at a third party. */
export function replyFlow(source: Flow, via: Via | null): Flow {
  if (source.transport !== "udp" || via === null || via.wantsSourcePort) return source;
  const port = via.port ?? 5060;
  return port === source.port ? source : source.listener.find(source.address, port)!;
}

/** Answers one request, and absorbs its retransmissions. Once it has answered, it holds little but that answer. */
export class ServerTransaction extends Transaction {
  /** The request, until it has its final response. */
  inbound: Inbound | null = null;
  /** The tag in To of the responses that this node makes itself. */
  #tag: string | null = null;
  readonly #sentByPort: number | null;
  #silent = false;

  /** `flow` is where its responses go. */
  constructor(stack: Stack, key: string, method: string, flow: Flow, sentByPort: number | null) {
    super(stack, key, method === "INVITE" ? INVITE_SERVER : NON_INVITE_SERVER, flow);
    this.#sentByPort = sentByPort;
    stack.servers.set(key, this);
    this.input("start");
  }

  /** The transaction of a request that came on `source`. */
  static of(stack: Stack, key: string, method: string, source: Flow, via: Via): ServerTransaction {
    return new ServerTransaction(stack, key, method, replyFlow(source, via), via.port);
  }

  get tag(): string {
    return this.#tag ??= this.stack.newTag();
  }

  get hasResponded(): boolean {
    return this.lastSent !== null;
  }

  receiveRepeat(): void {
    this.input("request");
  }

  /**
   * Takes a repeat that another node has passed here. That node goes on passing it until a response comes back through
   * it, so if the request first came another way, the responses now go this way.
   */
  receivePassed(source: Flow, via: Via): void {
    const [flow, { points }] = [replyFlow(source, via), this.stack];
    const moved = flow.address === this.flow.address && flowRef(points, flow, "!") !== flowRef(points, this.flow, "!");
    if (moved) this.flow = flow;
    if (moved && this.state === "accepted") this.repeat();
    else this.receiveRepeat();
  }

  /** Returns whether it absorbed the ACK. One for a 2xx belongs to the dialog. */
  receiveAck(): boolean {
    if (this.state === "accepted") return false;
    this.input("ack");
    return true;
  }

  respond(response: ResponseMessage): void {
    const input = inputOf(response.status);
    this.outlet ??= this.stack.context.outlet();
    // RFC 3261 §16.7: every 2xx to an INVITE goes upstream, since only the caller can end the dialog that it makes.
    if (!this.input(input, response) && input === "2xx" && response.method === "INVITE") {
      this.#transmit(response.toWire());
    }
  }

  /** Takes a final response that another node has sent, to answer repeats of the request with. */
  recall(response: ResponseMessage): void {
    this.#silent = true;
    this.respond(response);
    this.#silent = false;
  }

  /** Once it has responded. */
  image(): ResponseImage {
    const { key, lastSent, stack, flow } = this;
    return { key, wire: lastSent!, flow: flowRef(stack.points, flow, "!"), port: this.#sentByPort };
  }

  /** Sends the last response again. */
  repeat(): void {
    if (this.lastSent !== null) this.#transmit(this.lastSent, true);
  }

  /** Sends the 2xx again as the services left it, if this is a repeat of the one that they had. */
  repeatIfSent(response: ResponseMessage): boolean {
    const sent = this.state === "accepted" && this.lastSent!.includes(`${response.to.wire}\r\n`);
    if (sent) this.repeat();
    return sent;
  }

  protected override perform(effect: Effect, response: ResponseMessage | null): void {
    if (effect === "send") this.#transmit(this.lastSent = response!.toWire());
    else if (effect === "resend") this.repeat();
  }

  #transmit(wire: string, repeats = false): void {
    if (this.#silent) return;
    const { open, transport, address } = this.flow;
    // RFC 3261 §18.2.2: if the connection has gone, a new one is made to the port in Via.
    if (!open && (transport === "tcp" || transport === "tls")) {
      const port = this.#sentByPort ?? defaultPort(transport);
      this.flow = this.stack.points.listenerFor(transport, address)?.connect(address, port, address) ?? this.flow;
    }
    this.transmit(wire, repeats);
  }

  protected override terminated(): void {
    this.stack.servers.delete(this.key);
  }
}
