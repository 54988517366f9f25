import type { ActivityOptions } from "../../actors/definitions/adaptor.ts";
import { messageOf } from "../../actors/errors.ts";
import { Neighbours } from "./cluster/neighbours.ts";
import { dialogIdOf } from "./dialogs/dialog_state.ts";
import { type Answer, headersOnly, isEchoed, responseTo, withPayload } from "./message/content.ts";
import { HeaderList } from "./message/header_list.ts";
import { RequestMessage, ResponseMessage } from "./message/message.ts";
import { parseMessage } from "./message/parser.ts";
import { reasonOf } from "./message/reasons.ts";
import { Via } from "./message/via.ts";
import { Refusals } from "./refusals.ts";
import { Inbound } from "./requests/inbound.ts";
import { preprocess, type Routing } from "./routing/route_set.ts";
import type { Stack } from "./stack.ts";
import { clientKey } from "./transactions/client_transaction.ts";
import { replyFlow, serverKey, ServerTransaction } from "./transactions/server_transaction.ts";
import type { Endpoint, Flow, Receiver } from "./transport/network.ts";

const CONTINUATION = { continuation: true };
/** RFC 5393 §3: forks that lead back here multiply, even if each path ends at a loop or at Max-Forwards. */
const MOST_SPIRALS = 64;

/** Takes each message from the network to its transaction, its dialog, or a new activity. */
export class Dispatcher implements Receiver {
  /** Null in a runtime that stores no sessions. */
  readonly neighbours: Neighbours | null;
  /** In To of the answers that keep no transaction, so that their ACKs can be told and dropped. */
  readonly #statelessTag: string;
  readonly #refusals: Refusals;

  constructor(private readonly stack: Stack) {
    this.#statelessTag = stack.newToken();
    this.#refusals = new Refusals(stack);
    const { cluster } = stack.context;
    this.neighbours = cluster &&
      new Neighbours(stack, cluster, (wire, flow, passed) => this.message(wire, flow, 0, passed));
  }

  backlogged(): boolean {
    return this.stack.context.backlogged;
  }

  /** A message that another node has `passed` here has that node's flow. */
  message(wire: string, flow: Flow, waited = 0, passed = false): void {
    const { stack } = this;
    if (stack.closed) return;
    stack.traceMessage("Received from", flow, wire);
    // Under overload, a good part of all messages are these.
    if (this.#refusals.any && wire.startsWith("ACK ") && wire.includes(this.#statelessTag)) {
      return stack.usage.increment("requestsReceived");
    }
    const parsed = parseMessage(wire, stack.config.properties.MaxHeaders);
    if (parsed.message === null) return this.#malformed(flow, parsed.fields, parsed.status, parsed.reason);
    const { message, via } = parsed;
    if (message instanceof RequestMessage) return this.#request(message, via, wire, flow, waited, passed);
    const transaction = stack.clients.get(clientKey(via.branch, message.method));
    if (transaction === undefined && !passed && this.neighbours?.passResponse(via, wire, flow)) return;
    // RFC 6026 §7.3: a response that matches no transaction is never forwarded.
    stack.usage.increment(transaction === undefined ? "strayResponses" : "responsesReceived");
    transaction?.receive(message);
  }

  unframed(head: string, status: 400 | 513, reason: string, flow: Flow): void {
    const parsed = parseMessage(
      `${head.slice(0, Math.max(head.lastIndexOf("\r\n"), 0))}\r\n\r\n`,
      this.stack.config.properties.MaxHeaders,
    );
    const answerable = parsed.message === null
      ? parsed.status !== null
      : parsed.message instanceof RequestMessage && parsed.message.method !== "ACK";
    this.stack.context.trace.fine("Closing the connection of {}: {}", flow.address, reason);
    const { fields } = parsed.message ?? parsed;
    this.#malformed(
      flow,
      fields,
      answerable ? status : null,
      status === 400 ? "Wrong Content-Length" : reasonOf(status),
    );
  }

  closed(flow: Flow, error: Error | null): void {
    if (error !== null) {
      this.stack.context.trace.fine("The connection to {} port {} failed: {}", flow.address, flow.port, error);
    }
    this.stack.flowClosed(flow);
  }

  refused(reason: string, peer: Endpoint | null): void {
    this.stack.usage.increment("peersRefused");
    this.stack.context.trace.fine("Refused {}: {}", peer?.address ?? "a peer", reason);
  }

  fault(error: unknown, fatal: boolean): void {
    if (fatal) this.stack.context.crash(error);
    else this.stack.context.trace.severe("The SIP stack failed: {}", messageOf(error), error);
  }

  #malformed(flow: Flow, fields: HeaderList, status: number | null, reason: string): void {
    this.stack.usage.increment("malformedMessages");
    this.stack.context.trace.fine("A malformed message from {} port {}: {}", flow.address, flow.port, reason);
    if (status !== null) this.#answerStatelessly(flow, fields, { status, reason });
  }

  /** RFC 3261 §8.2.7. It works from the bare headers, since they may be too broken to make a request of. */
  #answerStatelessly(flow: Flow, request: HeaderList, { status, reason, payload }: Answer): void {
    const fields = new HeaderList().take(request, isEchoed);
    const via = Via.parse(fields.firstItem("via") ?? "");
    const stamped = via?.stamped(flow.address, flow.port) ?? null;
    if (stamped !== null) fields.replaceFirstItem("via", stamped);
    const to = fields.get("to");
    if (to !== null && !/;[ \t]*tag[ \t]*=/i.test(to)) fields.set("To", `${to};tag=${this.#statelessTag}`);
    const response = new ResponseMessage(
      status,
      reason ?? reasonOf(status),
      "",
      0,
      fields,
      withPayload(fields, payload ?? null),
    );
    this.stack.transmit(replyFlow(flow, via), response.toWire(), null);
  }

  #request(request: RequestMessage, via: Via, wire: string, flow: Flow, waited: number, passed: boolean): void {
    const { stack } = this;
    const { method, fields } = request;
    const isAck = method === "ACK";
    const key = serverKey(request, via, isAck ? "INVITE" : method);
    const known = stack.servers.get(key);
    stack.usage.increment("requestsReceived");
    if (isAck ? known?.receiveAck() || request.to.tag === this.#statelessTag : known !== undefined) {
      return isAck ? undefined : passed ? known!.receivePassed(flow, via) : known!.receiveRepeat();
    }
    const { tag } = request.to;
    const options = tag !== null ? CONTINUATION : waited === 0 ? undefined : { waited };
    if (tag === null && method !== "CANCEL" && (this.#refusals.has(key) || !this.#admits(options))) {
      if (isAck) return;
      this.#refusals.add(key);
      return this.#refuse(flow, fields);
    }
    const stamped = via.stamped(flow.address, flow.port);
    if (stamped !== null) fields.replaceFirstItem("via", stamped);
    const invite = method === "CANCEL" ? stack.servers.get(serverKey(request, via, "INVITE")) : undefined;
    if (invite !== undefined) return this.#cancel(key, request, via, flow, invite);
    const routing = preprocess(request, stack);
    if (routing === null) return this.#malformed(flow, fields, isAck ? null : 400, "Malformed Route");

    const dialog = tag === null || routing.routes.length > 0 ? undefined : stack.dialogs.get(dialogIdOf(tag));
    const elsewhere = tag !== null && dialog === undefined;
    if (elsewhere && this.neighbours?.passRequest({ request, via, wire, flow }, routing, passed)) return;
    if (method === "CANCEL") return this.#answerStatelessly(flow, fields, { status: 481 });
    const fork = dialog?.forkFor(request) ?? null;
    if (dialog !== undefined && fork === null) {
      return isAck ? undefined : this.#answerStatelessly(flow, fields, { status: 481 });
    }
    if (tag !== null && !this.#admits(options)) return isAck ? undefined : this.#refuse(flow, fields);
    const inbound = this.#inbound(key, request, via, flow, routing);
    const origin = via.branch.startsWith(stack.branchPrefix) ? stack.clients.get(via.branch)?.user?.origin : undefined;
    if (origin !== undefined && ++(inbound.origin = origin).spirals > MOST_SPIRALS) {
      return inbound.respond({ status: 482 });
    }
    if (fork !== null) return dialog!.receive(inbound, fork);

    const activity = inbound.activity = stack.context.startActivity(stack.newId(), inbound, options);
    activity.setDiagnostic("callId", request.callId);
    if (method === "INVITE" && tag === null && stack.taps.intercept(inbound)) return;
    inbound.fire();
    if (isAck) stack.context.endActivity(activity);
  }

  #inbound(key: string, request: RequestMessage, via: Via, flow: Flow, routing: Routing): Inbound {
    const { stack } = this;
    const transaction = request.method === "ACK" ? null : ServerTransaction.of(stack, key, request.method, flow, via);
    return new Inbound(stack, key, request, via, flow, stack.trusts(flow, via.branch), routing, transaction);
  }

  /** New work is refused first, so that the calls in progress can finish. */
  #admits(options: ActivityOptions | undefined): boolean {
    const { context, servers, config } = this.stack;
    const room = config.properties.MaxTransactions * (options === CONTINUATION ? 1 : 0.85);
    return servers.size < room && context.refusal(options) === null;
  }

  #refuse(flow: Flow, fields: HeaderList): void {
    const { stack } = this;
    stack.usage.increment("requestsRefused");
    // Spread out, so that those who were refused together do not all come back together.
    this.#answerStatelessly(flow, fields, {
      status: 503,
      payload: headersOnly({ "Retry-After": 1 + Math.floor(stack.random() * 5) }),
    });
  }

  /** RFC 3261 §9.2 and §16.10. A CANCEL is answered here, and the services hear of it on the INVITE's activity. */
  #cancel(key: string, request: RequestMessage, via: Via, flow: Flow, invite: ServerTransaction): void {
    const transaction = ServerTransaction.of(this.stack, key, "CANCEL", flow, via);
    transaction.outlet = invite.outlet ?? invite.inbound?.dialog?.outlet ?? null;
    transaction.respond(responseTo(request, { status: 200 }, invite.tag));
    invite.inbound?.cancel(request.fields.get("reason") ?? "");
  }
}
