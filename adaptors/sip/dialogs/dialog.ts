import type { AdaptorActivity, Outlet } from "../../../actors/definitions/adaptor.ts";
import type { SessionEnd } from "../api.ts";
import { Sip } from "../events.ts";
import { type Payload, payloadOf } from "../message/content.ts";
import type { RequestMessage } from "../message/message.ts";
import type { Uri } from "../message/uri.ts";
import type { Journal } from "../replication/journal.ts";
import type { Inbound } from "../requests/inbound.ts";
import { Outbound, type OutboundUser } from "../requests/outbound.ts";
import { flowRef } from "../routing/flow_ref.ts";
import type { Credentials } from "../security/digest.ts";
import type { Stack } from "../stack.ts";
import type { Flow } from "../transport/network.ts";
import type { Acknowledgements } from "./acknowledgements.ts";
import { Answers } from "./answers.ts";
import { DialogRequest } from "./dialog_request.ts";
import { type DialogState, type Fork, newState } from "./dialog_state.ts";
import { forkOfNotify } from "./forks.ts";
import { noteMessage } from "./offer_answer.ts";
import { repeatsOffer, screen } from "./screening.ts";
import { SessionTimer } from "./session_timer.ts";
import { Subscriptions } from "./subscriptions.ts";

/** How the end of a session that this node answered looks to a service that proxied its INVITE here. */
const AS_PROXIED = {
  "bye": "caller",
  "hung-up": "callee",
  "expired": "expired",
  "failed": "lost",
  "no-ack": "lost",
  "lost": "lost",
} as const;

interface Sending {
  readonly withContact?: boolean;
  readonly ringTimeout?: number | null;
  readonly cause?: Inbound | null;
  readonly via?: string | null;
}

/**
 * This node's end of a dialog. What outlasts a transaction is in `state`, which only committed work changes. It closes
 * once its session and subscriptions are over and its transactions are done.
 */
export class Dialog {
  activity: AdaptorActivity | null = null;
  closed = false;
  /** Those of the request that began it, for a peer that challenges a BYE or a refresh. No password goes into `state`. */
  credentials: Credentials | null = null;
  readonly answers: Answers = new Answers(this);
  readonly timer: SessionTimer = new SessionTimer(this);
  readonly subscriptions: Subscriptions = new Subscriptions(this);
  /** Our requests that have no final response. */
  readonly requests = new Set<DialogRequest>();
  /** The 2xx responses whose ACK a service is to send, oldest first. */
  owedAcks: Acknowledgements[] = [];
  /** It has one once it is part of a replicated session. */
  journal: Journal | null = null;
  #lastOutlet: Outlet | null = null;

  constructor(readonly stack: Stack, readonly state: DialogState) {}

  /** What its messages wait for, also once it has closed. */
  get outlet(): Outlet | null {
    return this.activity === null ? this.#lastOutlet : this.stack.context.outlet(this.activity);
  }

  /** The called end of the dialog that a request starts. */
  static answering(inbound: Inbound): Dialog {
    const { stack, message, flow } = inbound;
    const fixed = {
      id: inbound.transaction!.tag,
      role: "callee",
      callId: message.callId,
      local: message.to.wireWithout("tag"),
      remote: message.from.wireWithout("tag"),
      secure: message.uri.scheme === "sips",
      flow: flowRef(stack.points, flow, inbound.tie),
    } as const;
    return new Dialog(stack, newState(fixed, message.method));
  }

  /** Takes up the request that `answering` was given. */
  openWith(inbound: Inbound): void {
    this.stack.dialogs.set(this.state.id, this);
    if (inbound.answered) {
      this.endSession("failed");
      return this.closeIfDone();
    }
    inbound.dialog = this;
    inbound.claimed = true;
    this.answers.opening = inbound;
    this.answers.unanswered.add(inbound);
    this.subscriptions.requested(inbound.message, null);
    const refusal = inbound.method === "INVITE" ? this.timer.refusal(inbound.message) : null;
    if (refusal !== null) inbound.respond(refusal);
  }

  /** Whether an INVITE, in either direction, is still under way. */
  get inviting(): boolean {
    for (const request of this.requests) if (request.inviting) return true;
    return this.answers.hasInvite || this.owedAcks.some((acks) => acks.owed !== null);
  }

  /** The fork that a request belongs to, or null. */
  forkFor(request: RequestMessage): Fork | null {
    const { state } = this;
    const [localTag, remoteTag] = [request.to.tag, request.from.tag];
    if (request.callId !== state.callId) return null;
    const known = state.forks.find((fork) => fork.localTag === localTag && fork.remoteTag === remoteTag);
    if (known !== undefined) return known;
    const [opening] = this.requests;
    const early = request.method === "NOTIFY" && state.session === "none" && state.forks.length === 0 &&
      opening?.opening;
    if (!early || opening.sent === null || localTag !== state.id || request.contact === null) return null;
    return forkOfNotify(state, opening.sent, request);
  }

  receive(inbound: Inbound, fork: Fork): void {
    const { message, method } = inbound;
    inbound.claimed = true;
    inbound.fork = fork.name;
    inbound.activity = this.activity;
    if (method === "ACK") return this.#receiveAck(inbound, fork);
    const before = fork.remoteSequence;
    const refusal = screen(this, fork, message);
    inbound.transaction!.outlet = this.outlet;
    if (refusal !== null) {
      inbound.respond(refusal);
      return fork.remoteSequence === before ? undefined : this.journal?.answered(inbound.transaction!);
    }
    inbound.dialog = this;
    this.journal?.movedOn();
    this.journal?.fresh.add(inbound);
    inbound.repeatsOffer = repeatsOffer(this, message);
    this.answers.unanswered.add(inbound);
    noteMessage(this.state, fork, message, "remote");
    if (method === "NOTIFY") inbound.referAlias = this.subscriptions.aliasOf(message);
    this.subscriptions.requested(message, null);
    this.stack.taps.saw(message);
    inbound.fire();
    if (method !== "BYE") return;
    this.answers.forgetAcks();
    this.endSession("bye");
    this.closeIfDone();
  }

  #receiveAck(inbound: Inbound, fork: Fork): void {
    if (!this.answers.acknowledge(inbound.message.sequence)) return;
    inbound.dialog = this;
    this.journal?.fresh.add(inbound);
    noteMessage(this.state, fork, inbound.message, "remote");
    inbound.fire();
    this.closeIfDone();
  }

  /** One fork has been accepted, and the others are over. */
  establish(fork: Fork, method: string): void {
    this.state.forks = [fork];
    this.state.established = true;
    // What an extension method began counts as a session too, which a BYE ends.
    if (method !== "SUBSCRIBE" && method !== "REFER") this.state.session = "confirmed";
  }

  /** RFC 3261 §12.2.2: a target refresh has been accepted. The peer may have a new flow as well. */
  moveTarget(fork: Fork, inbound: Inbound): void {
    fork.target = inbound.message.contact!.text;
    if (fork.routes.length === 0) this.state.flow = flowRef(this.stack.points, inbound.flow, inbound.tie);
  }

  contactFor(flow: Pick<Flow, "listener" | "address">, user = ""): string {
    const uri = this.stack.points.uriFor(flow, this.state.secure);
    return `<${user === "" ? uri : uri.replace(":", `:${user}@`)}>`;
  }

  outbound(
    request: RequestMessage,
    nextHop: Uri,
    { withContact = false, ringTimeout = null, cause = null, via }: Sending = {},
    user: OutboundUser | null = null,
  ): Outbound {
    const { flow, secure } = this.state;
    if (request.method !== "ACK" && this.state.established) this.stack.taps.saw(request);
    if (request.method !== "ACK") this.journal?.movedOn();
    // A registrar hands the Contact to callers, so there it names the user.
    const name = request.method === "REGISTER" ? /^sips?:([^@]+)@/i.exec(request.to.uri.text)?.[1] : "";
    const adds = withContact && !request.fields.has("contact");
    return new Outbound(this.stack, {
      request,
      nextHop,
      flow,
      secure: secure || nextHop.scheme === "sips",
      vouched: cause?.vouched ?? true,
      origin: cause?.origin,
      loopMark: "",
      ringTimeout,
      outlet: this.outlet,
      via,
      decorate: adds ? (fields, { facing }) => fields.append("Contact", this.contactFor(facing, name)) : undefined,
    }, user);
  }

  /** Sends a request of the adaptor's own, whose responses no service sees. */
  sendQuietly(method: string, payload: Payload | null, fork: string | null = null): void {
    this.#request(method, payload, fork, null).start();
  }

  #request(method: string, payload: Payload | null, fork: string | null, id: string | null): DialogRequest {
    const order = { id: id ?? "", method, payload: payload ?? payloadOf(), fork, quiet: id === null };
    return new DialogRequest(this, { ...order, course: null, cause: null, credentials: null, manual: false });
  }

  /** Sends the oldest ACK that a service owes. */
  ack(payload: Payload | null): void {
    this.owedAcks = this.owedAcks.filter((acks) => acks.owed !== null);
    this.owedAcks.shift()?.sendOwed(payload);
  }

  /** The services hear the response to the BYE if it has an `id`. */
  hangUp(reason: SessionEnd["reason"], payload: Payload | null = null, id: string | null = null): void {
    const { state, answers } = this;
    if (state.session === "confirmed") {
      const bye = this.#request("BYE", payload, null, id);
      // Counted while the session ends, so that the dialog does not close beneath it.
      this.requests.add(bye);
      this.endSession(reason);
      this.requests.delete(bye);
      return answers.sendBye(bye);
    }
    answers.opening?.respond({ status: 480 });
    for (const request of this.requests) if (request.opening) request.cancel("");
  }

  /** RFC 3261 §12.2.1.2: some failures of a request inside a session show that the session is gone. */
  judgeFailure(method: string, status: number, local: boolean): void {
    if (this.state.session !== "confirmed" || method === "PRACK" || method === "NOTIFY" || method === "SUBSCRIBE") {
      return;
    }
    if (status === 408) this.hangUp("lost");
    else if (status === 481 || (local && status >= 300 && status !== 487)) {
      this.answers.forgetAcks();
      this.endSession("lost");
    }
  }

  endSession(reason: SessionEnd["reason"]): void {
    const { state, activity } = this;
    if (state.session !== "early" && state.session !== "confirmed") return;
    state.session = "ended";
    this.timer.stop();
    if (state.role === "callee" && state.established) {
      const [{ localTag, remoteTag }] = state.forks;
      this.stack.taps.ended(state.callId, localTag);
      this.stack.proxied.ended(state.callId, remoteTag, localTag, AS_PROXIED[reason]);
    }
    while (this.owedAcks.length > 0) this.ack(null);
    if (activity?.ending === false) {
      this.stack.context.fire(activity, Sip.SessionEnded, { dialog: state.id, reason }, { essential: true });
    }
    for (const request of this.requests) if (request.opening) request.cancel("");
    // RFC 3261 §15.1.2: what is pending gets a 487.
    for (const inbound of this.answers.unanswered) {
      if (inbound.method === "INVITE" || inbound.method === "UPDATE") inbound.respond({ status: 487 });
    }
  }

  /** No service is left to look after it. */
  abandon(): void {
    this.state.subscriptions = [];
    for (const inbound of this.answers.unanswered) if (inbound.branches.size === 0) inbound.answerByDefault();
    this.hangUp("hung-up");
    this.closeIfDone();
  }

  closeIfDone(): void {
    const { state } = this;
    if (this.closed || state.session === "early" || state.session === "confirmed") return;
    if (state.subscriptions.length > 0 || this.requests.size > 0 || this.answers.busy) return;
    const { activity } = this;
    this.forget();
    if (activity !== null) this.stack.context.endActivity(activity);
  }

  /** This node has no more to do with it. */
  forget(): void {
    const { state } = this;
    this.closed = true;
    if (this.journal !== null) this.#lastOutlet = this.outlet;
    // Only its identity is needed now, to turn down a fork that answers late.
    state.localSdp = state.remoteOrigin = null;
    state.forks = [];
    this.subscriptions.stop();
    this.stack.dialogs.delete(state.id);
    this.activity = null;
  }
}
