import { type Payload, payloadOf, responseTo } from "../message/content.ts";
import type { RequestMessage, ResponseMessage } from "../message/message.ts";
import { payloadImage, type RequestImage } from "../replication/dialog_image.ts";
import { ALLOWED } from "../requests/capabilities.ts";
import { type Course, routesOf } from "../requests/course.ts";
import type { Inbound } from "../requests/inbound.ts";
import type { Outbound, OutboundUser } from "../requests/outbound.ts";
import { type Branch, Reply } from "../requests/reply.ts";
import type { Credentials } from "../security/digest.ts";
import { Acknowledgements } from "./acknowledgements.ts";
import type { Dialog } from "./dialog.ts";
import { type Fork, forkNamed, requestOn, TARGET_REFRESH } from "./dialog_state.ts";
import { forkOfResponse, type Outline, unwantedFork } from "./forks.ts";
import { noteMessage, withdrawOffer } from "./offer_answer.ts";
import { Retries } from "./retries.ts";

/** A request that a service, or the dialog itself, wants sent. */
export interface RequestOrder {
  readonly id: string;
  readonly method: string;
  readonly payload: Payload;
  /** For the request that begins the dialog. */
  readonly course: Course | null;
  readonly fork: string | null;
  readonly cause: Inbound | null;
  readonly credentials: Credentials | null;
  /** Whether the service sends ACK and PRACK. */
  readonly manual: boolean;
  /** Whether the services hear nothing of it. */
  readonly quiet: boolean;
}

const NO_PAYLOAD = payloadOf();
/** Methods that belong to the session of an INVITE, and so cannot follow its end. */
const OF_SESSION: ReadonlySet<string> = new Set(["INVITE", "UPDATE", "PRACK", "INFO"]);

/** The asking side of a dialog: one request, through its retries, to its final response. */
export class DialogRequest implements Branch, OutboundUser {
  readonly proxied = false;
  readonly id: string;
  readonly method: string;
  /** The latest attempt, until the final response. */
  sent: RequestMessage | null = null;
  /** What a 2xx that comes after the final response needs of the request. */
  #outline: Outline | null = null;
  #outbound: Outbound | null = null;
  #acks: Acknowledgements | null = null;
  #cause: Inbound | null;
  #done = false;
  #cancelled = false;
  /** Which 1xx a PRACK is for. It stays the same when the PRACK is sent again with credentials. */
  #rack: string | null = null;
  readonly #retries: Retries;

  constructor(private readonly dialog: Dialog, private order: RequestOrder, readonly opening = order.course !== null) {
    this.id = order.id;
    this.method = order.method;
    this.#cause = order.cause;
    this.#retries = new Retries(dialog, order.credentials ?? dialog.credentials);
  }

  /** One whose final response came to another node. */
  static finished(dialog: Dialog, order: RequestOrder, opening: boolean): DialogRequest {
    const request = new DialogRequest(dialog, order, opening);
    request.#done = true;
    return request;
  }

  image(): RequestImage {
    const { id, method, payload, manual, quiet } = this.order;
    const lost = [...this.#retries.lost, ...this.#outbound === null ? [] : [this.sent!.sequence]];
    const cause = this.#cause?.id ?? null;
    return { id, method, payload: payloadImage(payload), cause, manual, quiet, cancelled: this.#cancelled, lost };
  }

  /** Starts one that another node had sent. */
  takeOver(lost: readonly number[], cancelled: boolean): void {
    this.#retries.lost = lost;
    if (this.method === "INVITE") this.#retries.acknowledgeLost(this.order.payload);
    if (!cancelled) return this.start();
    this.#cause?.branches.add(this);
    this.refuse(487);
  }

  cancellation(): ReturnType<Outbound["cancellation"]> {
    return this.#outbound?.cancellation() ?? null;
  }

  /** The dialog has gone to another node. */
  release(): void {
    this.#done = true;
    this.#retries.stop();
    this.#outbound?.release();
  }

  /** Whether it is an INVITE that is on the wire with no final response. */
  get inviting(): boolean {
    return this.method === "INVITE" && this.#outbound !== null;
  }

  start(): void {
    const cause = this.#cause;
    this.dialog.requests.add(this);
    if (cause !== null) {
      cause.claimed = true;
      cause.branches.add(this);
      if (cause.answered || cause.cancelled) return this.refuse(487);
      if (cause.message.maxForwards === 0) return this.refuse(483);
      if (this.opening && cause.wouldRelayOpenly(this.order.course!.target)) return this.refuse(403);
      cause.reassure();
    }
    if (this.opening) this.#sendOpening();
    else this.#sendInside();
  }

  #sendOpening(): void {
    const { state, stack } = this.dialog;
    const { target, routes, flow } = this.order.course!;
    const route = routesOf(stack, target, routes, flow).map((each) => each.wire);
    state.forks = [];
    this.#transmit(
      { localTag: state.id, remoteTag: null, target: target.text, routes: route },
      (this.sent?.sequence ?? 0) + 1,
    );
  }

  #sendInside(): void {
    const { dialog, method, order } = this;
    const { state } = dialog;
    // RFC 6665 §4.1.2.4: a NOTIFY may go out before the 2xx that would have made the fork.
    const fork = forkNamed(state, order.fork) ?? (method === "NOTIFY" ? dialog.answers.obtainFork(order.fork) : null);
    const over = OF_SESSION.has(method) && state.session !== "early" && state.session !== "confirmed";
    if (fork === null || over || dialog.closed) return this.refuse(481);
    if (method === "PRACK") {
      this.#rack ??= fork.owedPracks.shift() ?? null;
      if (this.#rack === null) return this.refuse(200);
    }
    // RFC 3261 §14.1 and RFC 3311 §5.1: one INVITE at a time, and one offer.
    const offers = method === "INVITE" || (method === "UPDATE" && order.payload.body !== "");
    if (offers && (fork.offer !== null || (method === "INVITE" && dialog.inviting))) {
      return this.#backOff() ? undefined : this.refuse(491);
    }
    this.#transmit(fork, ++fork.localSequence);
    if (this.#outbound !== null) noteMessage(state, fork, this.sent!, "local");
  }

  #transmit(path: Parameters<typeof requestOn>[1], sequence: number): void {
    const { dialog, method, order } = this;
    const cause = this.#cause;
    const { request, nextHop } = requestOn(dialog.state, path, method, sequence, order.payload);
    const { fields } = request;
    if (cause !== null) {
      // RFC 7332 §3: the count goes on across a B2BUA, so that a loop through one still ends.
      fields.set("Max-Forwards", String(cause.message.maxForwards - 1));
      if (method === "NOTIFY" && cause.referAlias !== null) fields.set("Event", `refer;id=${cause.referAlias}`);
    }
    if (this.#retries.authorization !== null) fields.set(...this.#retries.authorization);
    if (this.#rack !== null) fields.append("RAck", this.#rack);
    if (method === "INVITE" || method === "UPDATE") dialog.timer.offer(fields);
    if (method === "INVITE" && !fields.has("allow")) fields.append("Allow", ALLOWED);
    if (method === "INVITE" && !order.manual && request.hasSdp && !fields.lists("supported", "100rel")) {
      fields.append("Supported", "100rel");
    }
    dialog.subscriptions.requested(request, cause?.message ?? null);
    this.sent = request;
    if (method === "INVITE") this.#outline = { uri: request.uri, sequence, hasSdp: request.hasSdp };
    const withContact = TARGET_REFRESH.has(method) || method === "REGISTER" ||
      (this.opening && dialog.stack.config.dialogMethods.has(method));
    const ringTimeout = order.course?.ringTimeout ?? null;
    this.#outbound = dialog.outbound(request, nextHop, { withContact, ringTimeout, cause }, this);
    this.#outbound.start();
  }

  cancel(reason: string): void {
    if (this.#done || this.method !== "INVITE") return;
    this.#cancelled = true;
    if (this.#outbound !== null) this.#outbound.cancel(reason);
    else this.refuse(487);
  }

  responded(response: ResponseMessage, local: boolean): void {
    const { dialog, method } = this;
    const { status } = response;
    const accepted = method === "INVITE" && status >= 200 && status < 300;
    if (accepted && this.#acks?.repeat(response)) return;
    if (this.#done || (accepted && this.opening && (this.#cancelled || dialog.state.session !== "early"))) {
      return accepted ? this.#turnDown(response) : undefined;
    }
    if (status >= 200) this.#outbound = null;
    if (status >= 200 && method === "INVITE") this.#retries.acknowledgeLost(this.order.payload);
    const fork = this.#forkOf(response);
    if (status >= 300) {
      if (fork !== null) withdrawOffer(dialog.state, fork, `local ${response.sequence}`);
      if (fork !== null && method === "INVITE") fork.remoteRseq = null;
      if (!local && !this.#cancelled && this.#retry(response)) return;
    } else if (fork !== null) {
      if (status < 200 && !this.#takeProvisional(fork, response)) return;
      noteMessage(dialog.state, fork, response, "remote");
      if (status >= 200) this.#takeSuccess(fork, response);
    }
    this.#report(response, local, fork);
  }

  #forkOf(response: ResponseMessage): Fork | null {
    const { state, stack } = this.dialog;
    if (!this.opening) return forkNamed(state, this.order.fork);
    return stack.config.dialogMethods.has(this.method) ? forkOfResponse(state, this.sent!, response) : null;
  }

  /** RFC 3262 §4: returns false for a repeat, or for one that is out of order. */
  #takeProvisional(fork: Fork, response: ResponseMessage): boolean {
    const { rseq, sequence } = response;
    if (rseq === null || this.method !== "INVITE") return true;
    if (fork.remoteRseq !== null && rseq !== fork.remoteRseq + 1) return false;
    fork.remoteRseq = rseq;
    fork.owedPracks.push(`${rseq} ${sequence} INVITE`);
    const offered = this.sent!.fields.lists("supported", "100rel") || this.sent!.fields.lists("require", "100rel");
    if (!this.order.manual || !offered) this.dialog.sendQuietly("PRACK", null, fork.name);
    return true;
  }

  #takeSuccess(fork: Fork, response: ResponseMessage): void {
    const { dialog, method } = this;
    if (this.opening) dialog.establish(fork, method);
    else if (TARGET_REFRESH.has(method)) fork.target = response.contact?.text ?? fork.target;
    if (method === "INVITE" || method === "UPDATE") dialog.timer.accepted(response);
    if (method !== "INVITE") return;
    const acks = this.#acknowledgements();
    fork.remoteRseq = null;
    acks.owe(fork, response);
    if (!this.order.manual || dialog.state.session !== "confirmed") acks.sendOwed(null);
    else dialog.owedAcks.push(acks);
  }

  #acknowledgements(): Acknowledgements {
    return this.#acks ??= new Acknowledgements(this.dialog, this.#outline!.hasSdp, this.#retries.authorization);
  }

  /** RFC 3261 §13.2.2.4: a 2xx that nobody wants, from a second fork or across a CANCEL, gets its ACK and then a BYE. */
  #turnDown(response: ResponseMessage): void {
    const { state } = this.dialog;
    const fork = this.opening ? unwantedFork(state, this.#outline!, response) : forkNamed(state, null);
    if (fork === null) return;
    this.#acknowledgements().turnDown(fork, response, this.opening);
    if (this.#done) return;
    this.#outbound = null;
    this.refuse(487);
  }

  /** Returns whether the failure is answered by sending the request again. */
  #retry(response: ResponseMessage): boolean {
    const { status } = response;
    if (status === 491) return !this.opening && this.#backOff();
    // RFC 3261 §14.2: the peer is still at work on the attempt that is lost.
    if (status === 500 && this.#retries.lost.length > 0) return this.#retries.backOff(() => this.#sendInside());
    if (!this.#retries.learn(this.sent!, response)) return false;
    this.dialog.subscriptions.answered(this.sent!, status, response);
    if (this.opening) this.#sendOpening();
    else this.#sendInside();
    return true;
  }

  /** A relayed request is its sender's to retry. */
  #backOff(): boolean {
    return this.#cause === null && this.#retries.backOff(() => this.#sendInside());
  }

  /** Ends it with a response of our own. */
  refuse(status: number): void {
    const { state } = this.dialog;
    const path = { localTag: state.id, remoteTag: null, target: "sip:invalid", routes: [] };
    const request = this.sent ?? requestOn(state, path, this.method, 0, null).request;
    this.#report(responseTo(request, { status }, null), true, null, false);
  }

  #report(response: ResponseMessage, local: boolean, fork: Fork | null, fromPeer = true): void {
    const { dialog } = this;
    const { status } = response;
    const reply = new Reply(dialog.stack, this, response, local, this.#cause, dialog, fork?.name ?? null);
    if (status >= 200) {
      this.#done = true;
      this.#cause = null;
      this.#retries.stop();
    }
    if (!this.order.quiet) reply.fireOn(dialog.activity);
    if (status < 200) return;
    if (this.sent !== null) dialog.subscriptions.answered(this.sent, status, response);
    if (this.opening && status >= 300) dialog.endSession("failed");
    else if (fromPeer) dialog.judgeFailure(this.method, status, local);
    // An INVITE's transaction keeps this object for 32 s more, so it lets go of the messages of both legs.
    this.sent = null;
    this.order = { ...this.order, payload: NO_PAYLOAD, course: null, cause: null };
    dialog.requests.delete(this);
    dialog.closeIfDone();
  }

  pass({ cause, fork }: Reply, message: ResponseMessage): void {
    const { status, wireReason } = message;
    if (!cause!.answered && !cause!.accepting) {
      return cause!.respond(
        { status, reason: wireReason, payload: payloadOf({ like: message }) },
        fork,
        message.rseq !== null,
      );
    }
    // The other side has gone, or has been answered by another branch.
    if (status < 200 || status >= 300 || this.method !== "INVITE") return;
    if (this.opening) this.dialog.hangUp("hung-up");
    else if (this.#acks !== null) this.#acks.sendOwed(null);
    // It was restored, and its ACK with the dialog.
    else this.dialog.ack(null);
  }
}
