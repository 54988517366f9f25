import { shared, type Use } from "../../actors/definitions/use.ts";
import type { ReceivedRequest } from "./api.ts";
import { newState, recordedRoutes, requestOn } from "./dialogs/dialog_state.ts";
import { hostPort } from "./message/host.ts";
import type { RequestMessage, ResponseMessage } from "./message/message.ts";
import { NameAddress } from "./message/name_address.ts";
import { type SipUri, Uri } from "./message/uri.ts";
import type { Inbound } from "./requests/inbound.ts";
import { Outbound } from "./requests/outbound.ts";
import { flowRef } from "./routing/flow_ref.ts";
import { passageOf } from "./routing/record_route.ts";

/** A new call, held before any service has seen it. */
export interface TappedCall {
  readonly request: ReceivedRequest;
  /** Lets the services have it, with a new target if one is given. */
  proceed(target?: SipUri | string): void;
  /** Refuses it with this status, or once it is answered, hangs up on both parties. */
  release(status: number): void;
  /** Stops following it. A call that is still held proceeds. */
  forget(): void;
}

/** Follows a call, whichever service carries it. It is told of the end at most once. */
export interface CallObserver {
  alerting(): void;
  answered(): void;
  failed(status: number): void;
  ended(): void;
  /** The call goes on at another node, and nothing more is heard of it here. */
  left(): void;
}

/** Is offered each new call. It returns null to let one pass, and otherwise decides later, never during this call. */
export type CallTap = (call: TappedCall) => CallObserver | null;

/** The tap of each SIP adaptor entity, by the entity's name. */
export class SipTaps extends Map<string, CallTap> {}

/** For another adaptor's `uses`: where it sets its tap. The tap outlasts a restart of the SIP adaptor. */
export function sipTaps(): Use<Map<string, CallTap>> {
  return shared(SipTaps);
}

/** The calls of one stack that a tap follows. */
export class CallTaps {
  /** By Call-ID. */
  readonly #calls = new Map<string, Followed>();

  constructor(private readonly tap: () => CallTap | undefined) {}

  /** Returns whether the tap has taken the INVITE. One that spirals back here is the same call, and passes. */
  intercept(inbound: Inbound): boolean {
    const tap = this.tap();
    if (tap === undefined || this.#calls.has(inbound.message.callId)) return false;
    const call = new Followed(inbound, this.#calls);
    const observer = tap(call);
    if (observer !== null) call.follow(observer);
    return observer !== null;
  }

  /** A request inside a dialog has been accepted, forwarded or sent. */
  saw(request: RequestMessage): void {
    if (this.#calls.size > 0) this.#calls.get(request.callId)?.saw(request);
  }

  /** A call that this node answered has gone to another. */
  left(callId: string): void {
    this.#calls.get(callId)?.left();
  }

  /** A session that this node answered is over, with a BYE or without one. */
  ended(callId: string, calleeTag: string): void {
    this.#calls.get(callId)?.ended(calleeTag);
  }
}

class Followed implements TappedCall {
  #observer: CallObserver | null = null;
  #held = true;
  #answer: ResponseMessage | null = null;
  /** The highest CSeq of each party. */
  readonly #sequences: { caller: number; callee: number };

  constructor(readonly request: Inbound, private readonly calls: Map<string, Followed>) {
    this.#sequences = { caller: request.message.sequence, callee: 0 };
  }

  follow(observer: CallObserver): void {
    this.#observer = observer;
    this.calls.set(this.request.message.callId, this);
    this.request.observer = (response) => this.#responded(response);
  }

  proceed(target?: SipUri | string): void {
    if (!this.#held) return;
    if (target !== undefined) this.request.target = Uri.from(target);
    this.#held = false;
    this.request.fire();
  }

  release(status: number): void {
    const { request } = this;
    if (this.#answer === null) return request.respond({ status });
    if (this.#observer === null) return;
    if (request.dialog?.state.established) request.dialog.hangUp("hung-up");
    else this.#hangUpBoth(this.#answer);
    this.#finish()?.ended();
  }

  forget(): void {
    this.#finish();
    this.proceed();
  }

  saw({ method, from, to, sequence }: RequestMessage): void {
    const party = from.tag === this.request.message.from.tag ? "caller" : "callee";
    this.#sequences[party] = Math.max(this.#sequences[party], sequence);
    if (method === "BYE") this.ended(party === "caller" ? to.tag : from.tag);
  }

  ended(calleeTag: string | null): void {
    // The end of a second fork that also answered is not the end of the call.
    if (this.#answer?.to.tag === calleeTag) this.#finish()?.ended();
  }

  left(): void {
    this.#finish()?.left();
  }

  #responded(response: ResponseMessage): void {
    const { status } = response;
    if (status >= 300) return this.#finish()?.failed(status);
    if (status === 180 || status === 183) return this.#observer?.alerting();
    if (status < 200) return;
    this.#answer = response;
    this.#observer?.answered();
  }

  #finish(): CallObserver | null {
    const observer = this.#observer;
    this.#observer = this.request.observer = null;
    if (observer !== null) this.calls.delete(this.request.message.callId);
    return observer;
  }

  /** A proxy is no party to the dialog, so it sends each party the BYE that the other would have sent. */
  #hangUpBoth(answer: ResponseMessage): void {
    const { stack, message: invite, flow, tie } = this.request;
    stack.proxied.ended(invite.callId, invite.from.tag, answer.to.tag, "released");
    const recorded = recordedRoutes(answer);
    const isOurs = (route: string): boolean => stack.points.isSelf(NameAddress.parse(route)!.uri);
    const ours = recorded.find(isOurs);
    const callerTarget = invite.contact?.text ?? `sip:${hostPort(flow.address, flow.port)}`;
    const downstream = recorded.slice(0, Math.max(recorded.findIndex(isOurs), 0)).reverse();
    const sides = [
      {
        from: answer.to,
        to: invite.from,
        target: callerTarget,
        routes: recordedRoutes(invite),
        sequence: this.#sequences.callee,
      },
      {
        from: invite.from,
        to: answer.to,
        target: answer.contact?.text,
        routes: downstream,
        sequence: this.#sequences.caller,
      },
    ];
    for (const { from, to, target, routes, sequence } of sides) {
      if (target === undefined) continue;
      const parties = { local: from.wireWithout("tag"), remote: to.wireWithout("tag") };
      const state = newState(
        { id: "", role: "caller", callId: invite.callId, ...parties, secure: false, flow: null },
        "BYE",
      );
      const { request, nextHop } = requestOn(
        state,
        { localTag: from.tag ?? "", remoteTag: to.tag, target, routes },
        "BYE",
        sequence + 1,
        null,
      );
      const way = to === invite.from
        ? flowRef(stack.points, flow, tie)
        : ours && passageOf(stack, request, NameAddress.parse(ours)!.uri, true)?.flow;
      const secure = invite.uri.scheme === "sips";
      new Outbound(stack, {
        request,
        nextHop,
        flow: way || null,
        secure,
        vouched: true,
        loopMark: "",
        ringTimeout: null,
      }, null).start();
    }
  }
}
