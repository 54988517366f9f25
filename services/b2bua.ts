import {
  child,
  type ChildRelation,
  defineSbb,
  defineService,
  initial,
  link,
  on,
  parent,
  type ServiceDefinition,
} from "ceratops";
import {
  type IncomingRequest,
  type IncomingResponse,
  type SessionEnd,
  Sip,
  SipAdaptor,
  type SipMessage,
} from "ceratops/sip";
import { refuseExtensions } from "./extensions.ts";
import { id } from "./id.ts";
import type { EndCause } from "./records/call_record.ts";
import { closeRecord, noRecord, noteEnd, noteOutcome, openRecord, recordingUses } from "./records/recording.ts";
import { hunt, huntOn, newHunt, type Ring } from "./routing/hunt.ts";
import type { Waiting } from "./routing/locating.ts";
import { followPhones, route, routingUses, type Target } from "./routing/targets.ts";

/** What a leg asks of its call. Each names itself by its dialog. */
interface Call {
  /** Passes a request to the other party. */
  relay(from: string, request: IncomingRequest): Waiting;
  /** A callee has responded to the INVITE that began its leg. */
  progress(from: string, response: IncomingResponse): Waiting;
  ended(leg: string, reason: SessionEnd["reason"], bye?: SipMessage): Waiting;
}

/** One dialog of a call: the caller's, or one callee's. */
export const Leg = defineSbb({
  id: id("B2BUA Leg"),
  uses: { sip: link(SipAdaptor, "sip"), call: parent<Call>() },
  state: () => ({ dialog: "" }),
  local: {
    /** Becomes the caller's leg, or given a target, a callee's. It returns the id of its dialog. */
    open(sbb, invite: IncomingRequest, target: Target | null): string {
      const { from, to } = invite.message;
      const route = [...target?.route ?? [], ...invite.routes.map(String)];
      // The request is looked up again so that it is this entity, not the call, that accepts it and is attached.
      const dialog = target === null ? sbb.uses.sip.request(invite.id)!.accept() : sbb.uses.sip.send({
        ...target,
        route,
        method: "INVITE",
        from,
        callee: to,
        like: invite.message,
        cause: invite,
      });
      return sbb.state.dialog = dialog.id;
    },
  },
  on: [
    on(Sip.requests, (sbb, request) => {
      if (request.method !== "BYE") return sbb.uses.call.local.relay(sbb.state.dialog, request);
      request.respond(200);
      return sbb.uses.call.local.ended(sbb.state.dialog, "bye", request.message);
    }),
    on(Sip.Response, (sbb, response) => {
      if (response.requestId === sbb.state.dialog) return sbb.uses.call.local.progress(sbb.state.dialog, response);
    }),
    on(Sip.SessionEnded, (sbb, { reason }) => sbb.uses.call.local.ended(sbb.state.dialog, reason)),
  ],
});

/** Rings each target on a leg of its own, and adds that to `rung`. */
function newLeg(legs: ChildRelation<{ open: Ring }>, rung: string[]): Ring {
  return (invite, target) => {
    const dialog = legs.create().local.open(invite, target);
    rung.push(dialog);
    return dialog;
  };
}

function causeOf(reason: SessionEnd["reason"], atCaller: boolean): EndCause {
  if (reason === "bye") return atCaller ? "CALLER" : "CALLEE";
  return reason === "hung-up" ? "RELEASED" : reason === "expired" ? "EXPIRED" : "LOST";
}

/** The status of the 2xx that was relayed to the caller, and its time. */
function noAnswer(): [status: number, at: number] | null {
  return null;
}

const B2buaSbb = defineSbb({
  id: id("B2BUA"),
  uses: { ...routingUses, ...recordingUses, legs: child(Leg) },
  /** The dialogs of the caller, of every callee that was rung, and of the one that answered. */
  state: () => ({
    hunt: newHunt(),
    caller: "",
    rung: [] as string[],
    callee: "",
    answer: noAnswer(),
    record: noRecord(),
  }),
  on: [
    initial(
      Sip.Invite,
      { by: "activity", select: ({ message }) => message.to.tag === null },
      (sbb, invite) =>
        route(sbb, invite, (targets) => {
          if (targets !== null && !refuseExtensions(invite, "Require", ["100rel", "timer"])) {
            sbb.state.caller = sbb.uses.legs.create().local.open(invite, null);
            hunt(sbb.state.hunt, invite, targets, newLeg(sbb.uses.legs, sbb.state.rung));
          }
          openRecord(sbb, invite);
        }),
    ),
    on(Sip.Outcome, (sbb, { status }) => noteOutcome(sbb, status)),
  ],
  onRemove(sbb): void {
    const { answer, record } = sbb.state;
    // The outcome comes on the INVITE's activity, which does not outlive its node.
    if (answer !== null && record !== null && record.status === undefined) noteOutcome(sbb, ...answer);
    closeRecord(sbb);
  },
  local: {
    relay(sbb, from: string, request: IncomingRequest): Waiting {
      const { state, uses } = sbb;
      const { method, message, fork } = request;
      // Each early dialog of a callee has a twin of the same name on the caller's leg.
      const peers = (from === state.caller ? state.rung : [state.caller]).map((leg) => uses.sip.dialog(leg));
      const peer = peers.find((dialog) => dialog?.hasFork(fork));
      return followPhones(sbb, peer ? [peer] : [], () => {
        if (method === "ACK") peer?.ack({ like: message });
        else if (peer) peer.send(method, { like: message, cause: request, fork });
        else request.respond(method === "PRACK" ? 200 : 481);
      });
    },

    progress(sbb, from: string, response: IncomingResponse): Waiting {
      const { state, uses } = sbb;
      if (response.status >= 200 && response.status < 300 && state.callee === "") {
        state.callee = from;
        if (response.cause?.answered === false) state.answer = [response.status, sbb.now()];
        if (response.cause !== null) response.relay();
      }
      return huntOn(state.hunt, sbb, response, newLeg(uses.legs, state.rung));
    },

    ended(sbb, leg: string, reason: SessionEnd["reason"], bye?: SipMessage): Waiting {
      const { state, uses } = sbb;
      const others = leg === state.caller ? state.rung : leg === state.callee ? [state.caller] : [];
      const dialogs = others.map((other) => uses.sip.dialog(other)).filter((dialog) => dialog !== null);
      if (leg === state.caller || leg === state.callee) noteEnd(sbb, causeOf(reason, leg === state.caller), sbb.now());
      return followPhones(sbb, dialogs, () => dialogs.forEach((dialog) => dialog.hangUp({ like: bye })));
    },
  },
});

/** A back-to-back user agent: it ends the caller's dialog, begins one with the callee, and relays between the two. */
export const B2BUA: ServiceDefinition = defineService({ root: B2buaSbb, priority: -20, replicated: true });
