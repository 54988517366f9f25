import type { AdaptorActivity, AdaptorTimer } from "../../../actors/definitions/adaptor.ts";
import type { ReceivedRequest } from "../api.ts";
import type { Dialog } from "../dialogs/dialog.ts";
import { eventFor, Sip } from "../events.ts";
import { type Answer, responseTo } from "../message/content.ts";
import type { HeaderList } from "../message/header_list.ts";
import { hostPort } from "../message/host.ts";
import type { RequestMessage, ResponseMessage } from "../message/message.ts";
import { NameAddress, type SipAddress } from "../message/name_address.ts";
import { Uri } from "../message/uri.ts";
import type { Via } from "../message/via.ts";
import { flowRef, type Tie, tieFor } from "../routing/flow_ref.ts";
import { type Passage, passageOf } from "../routing/record_route.ts";
import type { Routing } from "../routing/route_set.ts";
import { parseDigest } from "../security/digest.ts";
import type { Stack } from "../stack.ts";
import type { ServerTransaction } from "../transactions/server_transaction.ts";
import type { Endpoint, Flow } from "../transport/network.ts";
import { capabilities, extensionRefusal } from "./capabilities.ts";
import type { ProxiedCall } from "./proxied_calls.ts";
import { ResponseContext } from "./response_context.ts";

/** RFC 3261 §17.2.1: an INVITE that has no other response by then gets a 100. */
export const TRYING_AFTER = 200;
/** RFC 4320 §4.1: any other request gets one after this many T1, when its sender's repeats have slowed to T2. */
const TRYING_AFTER_T1 = 7;
const CREDENTIALS = ["proxy-authorization", "authorization"];
const NOTIFY = { notify: true };
/** A dialog takes one ACK for each 2xx. The peer sends no other, so losing it would lose the call. */
const ESSENTIAL = { notify: true, essential: true };
const OUTCOME = { essential: true };

/** A request that came in, from its arrival to its final response. */
export class Inbound implements ReceivedRequest {
  target: Uri;
  /** Its own activity, or its dialog's. */
  activity: AdaptorActivity | null = null;
  /** The dialog that it belongs to or has started. */
  dialog: Dialog | null = null;
  /** A dialog that an open transaction is about to start with it. */
  draft: { readonly transaction: object; readonly dialog: Dialog } | null = null;
  /** The final response that a transaction has asked for, to be sent if it commits. */
  verdict: { readonly transaction: object; readonly status: number } | null = null;
  fork: string | null = null;
  /** For the NOTIFY of a relayed REFER, the id that it has on the other leg. */
  referAlias: string | null = null;
  /** Whether its description is the one that the dialog had already. */
  repeatsOffer = false;
  /** Whether a service has made it its own. */
  claimed = false;
  answered = false;
  /** Whether its 2xx is only waiting for a PRACK. */
  accepting = false;
  cancelled = false;
  /** Whether a handler for it rolled back. */
  troubled = false;
  /** Whether no entity is left to answer it. */
  unattended = false;
  /** Who its credentials have proved that it is from. */
  proof: { readonly realm: string; readonly username: string } | null = null;
  /** Whether a service follows the call that it begins, and that call if it is proxied. */
  followed = false;
  call: ProxiedCall | null = null;
  /** Told of each response that is sent. */
  observer: ((response: ResponseMessage) => void) | null = null;
  readonly branches: ResponseContext = new ResponseContext(this);
  /** Whether it may follow a dialog's route, and on which flow. */
  readonly passage: Passage;
  /** The request from outside that it stems from. That is itself, unless this node sent it to itself. */
  origin: Inbound = this;
  /** How many requests that stem from it have come back here. */
  spirals = 0;
  #timer: AdaptorTimer | null = null;
  #slow = false;
  /** When it came, if it begins a call. */
  readonly #calledAt: number | null = null;

  /** An ACK has no transaction. */
  constructor(
    readonly stack: Stack,
    readonly id: string,
    readonly message: RequestMessage,
    readonly via: Via,
    readonly flow: Flow,
    readonly trusted: boolean,
    private readonly routing: Routing,
    readonly transaction: ServerTransaction | null,
  ) {
    const { target, routes, ours } = routing;
    this.target = target;
    message.arrival = this;
    const onRoute = ours !== null && message.to.tag !== null && (routes.length > 0 || !stack.points.isSelf(target));
    this.passage = onRoute ? passageOf(stack, message, ours, trusted) : null;
    if (transaction === null) return;
    transaction.inbound = this;
    if (message.method === "INVITE" && message.to.tag === null) {
      this.#calledAt = stack.context.now();
      stack.usage.increment("callsAttempted");
    }
    this.#timer = stack.context.createTimer(() => this.#waited());
    this.#timer.start(message.method === "INVITE" ? TRYING_AFTER : TRYING_AFTER_T1 * stack.config.t1);
  }

  get method(): string {
    return this.message.method;
  }

  get routes(): readonly NameAddress[] {
    return this.routing.routes;
  }

  get followsRoute(): boolean {
    return this.passage !== null;
  }

  get local(): boolean {
    return this.passage === null && this.routes.length === 0 && this.stack.points.isLocal(this.target);
  }

  get source(): Endpoint {
    const { transport, address, port } = this.flow;
    return { transport, address, port };
  }

  /** It is judged by the target that the sender chose. Where a service sends it from there is the service's affair. */
  get needsCredentials(): boolean {
    if (this.trusted || this.passage !== null || this.fork !== null) return false;
    const { target, routes } = this.routing;
    return routes.length > 0 || (target.isSip && !this.stack.points.isLocal(target));
  }

  /** Whether it has a trusted source, or has proved who it is from. */
  get vouched(): boolean {
    return this.trusted || this.proof !== null;
  }

  /** The request that it stems from, if this node sent it to itself. A peer can copy our Via, but not our address. */
  get earlierPass(): Inbound | null {
    const { origin, flow, stack } = this;
    const source = origin === this ? null : Uri.parse(`sip:${hostPort(flow.address, flow.listener.port)}`);
    return source !== null && stack.points.isSelf(source) ? origin : null;
  }

  /** Whether sending it to `target` would make this node an open relay. */
  wouldRelayOpenly(target: Uri): boolean {
    return this.proof === null && this.needsCredentials &&
      (this.routes.length > 0 || target.host === this.routing.target.host);
  }

  /** RFC 3261 §16.6 step 8: a hash of what decided its routing. A request that comes back with the same has looped. */
  get loopMark(): string {
    const { uri, fields } = this.message;
    const text = fields.has("route") ? uri.text + fields.all("route").join() : uri.text;
    let hash = 0x811c9dc5 | 0;
    for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193);
    return `.${(hash >>> 2).toString(32)}`;
  }

  get looped(): boolean {
    const { branchPrefix } = this.stack;
    const ours = this.message.fields.items("via").filter((via) => via.includes(branchPrefix));
    if (ours.length === 0) return false;
    const mark = `${this.loopMark};`;
    return ours.some((via) => `${via};`.includes(mark));
  }

  flowFor(contact: SipAddress): string {
    return flowRef(this.stack.points, this.flow, tieFor(this.message, this.via, this.flow, NameAddress.from(contact)));
  }

  /** How its sender depends on its flow for the rest of a dialog. */
  get tie(): Tie {
    const { message } = this;
    const contact = message.fields.has("record-route")
      ? null
      : NameAddress.parse(message.fields.firstItem("contact") ?? "");
    return contact === null ? "-" : tieFor(message, this.via, this.flow, contact);
  }

  /** Takes out of a copy of its headers what must not go further. */
  censor(fields: HeaderList): void {
    // Whoever sees an answer to our challenge can guess the password off line. An ACK or a BYE may repeat one.
    for (const key of CREDENTIALS) {
      if (!fields.has(key)) continue;
      for (const value of fields.all(key)) if (this.#isForUs(value)) fields.remove(key, value);
    }
    // RFC 3325 §5: only a trusted peer can assert an identity.
    if (!this.trusted) fields.remove("p-asserted-identity");
  }

  /** The realm alone does not tell in an initial request, which a further node of the same domain may have challenged. */
  #isForUs(credentials: string): boolean {
    const { authenticator, config } = this.stack;
    const answer = parseDigest(credentials);
    return answer !== null && (authenticator.issued(answer.get("nonce") ?? "", this.flow.address) ||
      (this.message.to.tag !== null && config.domains.has(answer.get("realm") ?? "")));
  }

  fieldsToForward(): HeaderList {
    const fields = this.message.fields.copy();
    this.censor(fields);
    return fields;
  }

  /** Gives it to the services. */
  fire(): void {
    const { activity, target } = this;
    if (this.answered || activity === null || activity.ending) return;
    const initial = this.dialog === null && this.message.to.tag === null;
    const later = this.transaction === null && this.dialog !== null ? ESSENTIAL : NOTIFY;
    const options = initial ? { notify: true, address: `SIP:${target.text}` as const } : later;
    this.stack.context.fire(activity, eventFor(this.method), this, options);
  }

  /** Answers as a user agent. */
  respond(answer: Answer, fork: string | null = null, reliable = false): void {
    if (this.answered || this.transaction === null) return;
    if (this.dialog !== null && answer.status > 100 && answer.status < 300) {
      return this.dialog.answers.send(this, answer, fork, reliable);
    }
    this.send(responseTo(this.message, answer, answer.status === 100 ? null : this.transaction.tag));
  }

  /** Sends a 100 unless something has been sent. */
  reassure(): void {
    if (this.method === "INVITE" && !this.transaction!.hasResponded) this.respond({ status: 100 });
  }

  /** Sends a response that is complete, whoever made it. */
  send(response: ResponseMessage): void {
    const { status, method } = response;
    if (this.answered && (status < 200 || status >= 300)) return;
    if (this.dialog !== null) this.transaction!.outlet ??= this.dialog.outlet;
    this.transaction!.respond(response);
    if (this.answered) return;
    this.observer?.(response);
    if (status >= 200) return this.#finish(status);
    if (method === "INVITE") this.#waitLong();
  }

  /** The sender has cancelled it. */
  cancel(reason: string): void {
    if (this.answered || this.cancelled || this.method !== "INVITE") return;
    this.cancelled = this.claimed = true;
    if (this.activity?.ending === false) {
      this.stack.context.fire(this.activity, Sip.Cancelled, this, { essential: true });
    }
    // A proxy waits for the callee, whose 200 may be crossing. So does the relay of a re-INVITE, or the two legs could
    // disagree about the session.
    const waits = this.branches.anyProxied || (this.fork !== null && this.branches.size > 0);
    this.branches.cancel(reason);
    if (!waits) this.respond({ status: 487 });
  }

  /** The answer when no service gives one. */
  answerByDefault(): void {
    if (this.answered || this.accepting) return;
    if (this.claimed || this.troubled) return this.respond({ status: 500 });
    if (this.message.to.tag !== null) return this.respond({ status: 481 });
    const ping = this.method === "OPTIONS" && this.local && this.target.user === "";
    this.respond(
      extensionRefusal(this.message) ?? (ping ? capabilities() : { status: this.method === "INVITE" ? 480 : 501 }),
    );
  }

  /** Its dialog has gone to another node, which answers it. */
  release(): void {
    this.answered = true;
    this.#timer!.stop();
    this.transaction!.terminate();
    this.call?.settled();
    if (this.activity?.data === this) this.stack.context.endActivity(this.activity);
  }

  #waitLong(): void {
    const { properties, t1 } = this.stack.config;
    this.#timer!.start(properties.TimerC * 1000 + 64 * t1);
  }

  #waited(): void {
    if (this.method !== "INVITE" && !this.#slow) {
      this.#slow = true;
      this.#timer!.start((64 - TRYING_AFTER_T1) * this.stack.config.t1);
      if (!this.transaction!.hasResponded) this.respond({ status: 100 });
    } else if (this.method !== "INVITE") {
      // RFC 4320: its sender has given up, so nothing is sent.
      this.transaction!.terminate();
      this.#finish(408);
    } else if (!this.transaction!.hasResponded) this.reassure();
    else if (this.branches.size > 0) this.#waitLong();
    else this.respond({ status: 408 });
  }

  #finish(status: number): void {
    this.answered = this.claimed = true;
    this.verdict = null;
    this.#timer!.stop();
    this.transaction!.inbound = null;
    if (this.#calledAt !== null) {
      const { usage, context } = this.stack;
      usage.increment(status < 300 ? "callsAnswered" : "callsFailed");
      if (status < 300) usage.sample("callSetupTime", Math.max(0, context.now() - this.#calledAt));
    }
    if (this.followed && this.activity?.ending === false) {
      this.stack.context.fire(this.activity, Sip.Outcome, { status }, OUTCOME);
    }
    this.call?.settled();
    this.branches.cancel(status < 300 ? 'SIP;cause=200;text="Call completed elsewhere"' : "");
    this.dialog?.answers.finished(this, status);
    if (this.activity?.data === this) this.stack.context.endActivity(this.activity);
  }
}
