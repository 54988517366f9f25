/**
 * The SIP adaptor: its events, and what a service does with them.
 *
 * @module
 */

export { listeningPointsOf, SipAdaptor } from "./adaptor.ts";
export type {
  CallOutcome,
  Destination,
  ForwardOptions,
  IncomingRequest,
  IncomingResponse,
  NewRequest,
  ProxiedCallEnd,
  ReceivedRequest,
  RequestOptions,
  ResponseOptions,
  SessionEnd,
  SipDialog,
  SipProvider,
} from "./api.ts";
export { type CallObserver, type CallTap, sipTaps, type TappedCall } from "./call_taps.ts";
export { Sip } from "./events.ts";
export type { Content, NewContent } from "./message/content.ts";
export type { SipMessage, SipRequest, SipResponse } from "./message/message.ts";
export { formatAddress, type SipAddress } from "./message/name_address.ts";
export { parseUri, type SipUri } from "./message/uri.ts";
export type { SipProperties } from "./properties.ts";
export { type Credentials, hashPassword, type PasswordHashes } from "./security/digest.ts";
