import type { AdaptorActivity } from "../../../actors/definitions/adaptor.ts";
import { responseTo } from "../message/content.ts";
import type { HeaderList } from "../message/header_list.ts";
import { RequestMessage, type ResponseMessage } from "../message/message.ts";
import { addRecordRoute, type Side } from "../routing/record_route.ts";
import { applyRoutes } from "../routing/route_set.ts";
import type { Stack } from "../stack.ts";
import type { ServerTransaction } from "../transactions/server_transaction.ts";
import { type Course, routesOf } from "./course.ts";
import type { Inbound } from "./inbound.ts";
import { Outbound, type OutboundUser } from "./outbound.ts";
import type { ProxiedCall } from "./proxied_calls.ts";
import { type Branch, Reply } from "./reply.ts";

/** What a service asked for. With no course, the request goes to its own target. */
export interface ForwardOrder {
  readonly course: Course | null;
  readonly fields: HeaderList;
  readonly body: string;
  readonly recordRoute: boolean;
}

/** One branch of a proxied request (RFC 3261 §16.6). */
export class Forwarding implements Branch, OutboundUser {
  readonly proxied = true;
  activity: AdaptorActivity | null = null;
  /** Null once the services have had the final response. What is kept after that serves only a repeated 2xx. */
  #cause: Inbound | null;
  readonly #upstream: ServerTransaction | null;
  #outbound: Outbound | null = null;
  #final: Reply | null = null;
  #dropped = false;
  /** The followed call that its INVITE begins. */
  #call: ProxiedCall | null = null;
  #sentTo: string | null = null;
  #startedAt = 0;

  constructor(private readonly stack: Stack, readonly id: string, cause: Inbound) {
    this.#cause = cause;
    this.#upstream = cause.transaction;
  }

  /** The branch for a request of a dialog that no service wanted to see. */
  static alongRoute(cause: Inbound): void {
    const { stack, message } = cause;
    const order = { course: null, fields: cause.fieldsToForward(), body: message.wireBody, recordRoute: true };
    new Forwarding(stack, "", cause).start(order);
  }

  start({ course, fields, body, recordRoute }: ForwardOrder): void {
    const { stack } = this;
    const cause = this.#cause!;
    const { message } = cause;
    const isAck = cause.transaction === null;
    const target = course?.target ?? cause.target;
    cause.claimed = true;
    if (message.method === "BYE") this.#startedAt = stack.context.now();
    if (!isAck) cause.branches.add(this);
    const refusal = refusalOf(cause, course);
    if (refusal !== null) {
      return isAck ? undefined : this.responded(responseTo(message, { status: refusal }, stack.newToken()), true);
    }

    cause.reassure();
    fields.set("Max-Forwards", String(message.fields.has("max-forwards") ? message.maxForwards - 1 : 70));
    const initial = message.to.tag === null;
    if (!initial && !isAck) stack.taps.saw(message);
    const call = cause.call ?? (initial ? cause.earlierPass?.call : null);
    if (call?.callId === message.callId) this.#call = call;
    const flow = course === null ? cause.passage?.flow ?? null : course.flow;
    const own = [...course?.routes ?? [], ...cause.routes];
    const { uri, nextHop } = applyRoutes(fields, target, initial ? routesOf(stack, target, own, flow) : own);
    // RFC 6665 §4.3: a NOTIFY can be what sets up the subscriber's dialog.
    const records = recordRoute &&
      (initial ? stack.config.dialogMethods.has(message.method) : message.method === "NOTIFY");
    const caller: Side | null = records ? { flow: cause.flow, facing: cause.flow, tie: cause.tie } : null;
    this.#outbound = new Outbound(stack, {
      request: new RequestMessage(message.method, uri, message.sequence, fields, body),
      nextHop,
      flow,
      secure: message.uri.scheme === "sips" || target.scheme === "sips" || nextHop.scheme === "sips",
      vouched: cause.vouched,
      origin: cause.origin,
      confinedTo: course === null ? cause.passage?.confinedTo : undefined,
      loopMark: cause.loopMark,
      ringTimeout: course?.ringTimeout ?? null,
      decorate: caller === null
        ? undefined
        : (headers, callee) => addRecordRoute(stack, headers, message, caller, callee),
    }, isAck ? null : this);
    this.#outbound.start();
  }

  cancel(reason: string): void {
    this.#outbound?.cancel(reason);
  }

  responded(response: ResponseMessage, local: boolean): void {
    if (this.#cause === null || this.#final !== null) return this.#late(response);
    const reply = new Reply(this.stack, this, response, local, this.#cause);
    const { activity } = this;
    if (response.status >= 200) {
      this.#final = reply;
      this.#sentTo = this.#outbound?.sentTo ?? null;
      if (this.#cause.message.to.tag !== null) {
        this.stack.proxied.concluded(this.#cause, reply, this.#sentTo, this.#startedAt);
      }
    }
    reply.fireOn(activity);
    if (response.status >= 200 && activity !== null) this.stack.context.endActivity(activity);
  }

  /** RFC 6026 §7.2: a 2xx after the final response is a repeat, or the answer of another fork. Both go upstream. */
  #late(response: ResponseMessage): void {
    const undecided = this.#final?.message.to.tag === response.to.tag;
    if (undecided || this.#dropped || this.#upstream!.repeatIfSent(response)) return;
    this.#call?.answered(response, this.#sentTo);
    const inbound = this.#upstream!.inbound;
    if (inbound !== null) inbound.send(response);
    else if (response.fields.has("via")) this.#upstream!.respond(response);
  }

  pass({ cause }: Reply, message: ResponseMessage): void {
    // Some callees answer an INVITE with the Via of its CANCEL, which is ours alone.
    const whole = message.fields.has("via")
      ? message
      : message.withFields(cause!.message.fields.only("via").take(message.fields, () => true));
    if (message.status >= 200 && message.status < 300) this.#call?.answered(message, this.#sentTo);
    cause!.send(whole);
  }

  concluded(reply: Reply): void {
    if (reply !== this.#final) return;
    this.#dropped = reply.fate === "dropped" && reply.message.status < 300;
    this.#cause = this.#final = null;
    this.#outbound = this.activity = null;
  }
}

function refusalOf(cause: Inbound, course: Course | null): number | null {
  const target = course?.target ?? cause.target;
  if (cause.answered || cause.cancelled) return 487;
  if (cause.message.maxForwards === 0) return 483;
  if (cause.wouldRelayOpenly(target)) return 403;
  // Sending it to ourselves unchanged could only loop.
  return course === null && cause.local ? 404 : null;
}
