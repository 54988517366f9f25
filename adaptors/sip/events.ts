import type { Invocation } from "../../actors/definitions/adaptor.ts";
import { bundledId } from "../../actors/definitions/component_id.ts";
import { defineEvent, defineRuntimeEvent, type EventType } from "../../actors/definitions/event.ts";
import type {
  CallOutcome,
  IncomingRequest,
  IncomingResponse,
  ProxiedCallEnd,
  ReceivedRequest,
  SessionEnd,
} from "./api.ts";
import type { Inbound } from "./requests/inbound.ts";
import type { Reply } from "./requests/reply.ts";

/** The type of the event for an incoming request. */
export type RequestEvent = EventType<IncomingRequest, ReceivedRequest>;

/** What a selector sees of a response. */
export type ReceivedResponse = Pick<IncomingResponse, "message" | "local">;

/** That a handler has had a message is stored with what it did, so that no other node gives it the message again. */
function noted<M extends Inbound | Reply>(message: M, invocation: Invocation): M {
  const journal = message.dialog?.journal;
  if (journal) invocation.onApply(() => journal.had(message));
  return message;
}

function requestEvent(name: string): RequestEvent {
  return defineEvent({
    id: bundledId(`Sip.${name}`),
    bind: (request: ReceivedRequest, invocation: Invocation) =>
      (request as Inbound).stack.views.request(noted(request as Inbound, invocation), invocation),
    available: (request) => !(request as Inbound).claimed,
  });
}

const BY_NAME = {
  Invite: requestEvent("Invite"),
  Ack: requestEvent("Ack"),
  Bye: requestEvent("Bye"),
  Register: requestEvent("Register"),
  Options: requestEvent("Options"),
  Message: requestEvent("Message"),
  Info: requestEvent("Info"),
  Update: requestEvent("Update"),
  Prack: requestEvent("Prack"),
  Refer: requestEvent("Refer"),
  Subscribe: requestEvent("Subscribe"),
  Notify: requestEvent("Notify"),
  Publish: requestEvent("Publish"),
};
const BY_METHOD = new Map(Object.entries(BY_NAME).map(([name, type]) => [name.toUpperCase(), type]));
const OtherRequest = requestEvent("OtherRequest");

/** The events of the SIP adaptor. */
export interface SipEvents extends Readonly<Record<keyof typeof BY_NAME, RequestEvent>> {
  /** A request with a method that has no event of its own. */
  readonly OtherRequest: RequestEvent;
  /** All the events for requests, for a handler that takes any. */
  readonly requests: readonly RequestEvent[];
  /** The sender has cancelled this INVITE. The adaptor has answered the CANCEL, and sees to the 487. */
  readonly Cancelled: RequestEvent;
  /** Any response but a 100 or a repeat. */
  readonly Response: EventType<IncomingResponse, ReceivedResponse>;
  readonly SessionEnded: EventType<SessionEnd>;
  /** An INVITE that a service follows has had its final response. */
  readonly Outcome: EventType<CallOutcome>;
  readonly ProxiedCallEnded: EventType<ProxiedCallEnd>;
}

/** The events of the SIP adaptor. */
export const Sip: SipEvents = {
  ...BY_NAME,
  OtherRequest,
  requests: [...BY_METHOD.values(), OtherRequest],
  Cancelled: requestEvent("Cancelled"),
  Response: defineEvent({
    id: bundledId("Sip.Response"),
    bind: (reply: ReceivedResponse, invocation: Invocation) =>
      (reply as Reply).stack.views.response(noted(reply as Reply, invocation), invocation),
  }),
  SessionEnded: defineRuntimeEvent(bundledId("Sip.SessionEnded")),
  Outcome: defineRuntimeEvent(bundledId("Sip.Outcome")),
  ProxiedCallEnded: defineRuntimeEvent(bundledId("Sip.ProxiedCallEnded")),
};

export function eventFor(method: string): RequestEvent {
  return BY_METHOD.get(method) ?? OtherRequest;
}
