// What a service sees of SIP. Whatever these methods send leaves when the handler's transaction commits.

import type { ActivityContext } from "../../actors/definitions/context.ts";
import type { Content, NewContent } from "./message/content.ts";
import type { SipRequest, SipResponse } from "./message/message.ts";
import type { SipAddress } from "./message/name_address.ts";
import type { SipUri } from "./message/uri.ts";
import type { Credentials, PasswordHashes } from "./security/digest.ts";
import type { Endpoint } from "./transport/network.ts";

/** Where to send a request. With text for `to`, it is plain data. */
export interface Destination {
  to: SipUri | string;
  /** Hops to take first, such as a registration's Path. */
  route?: readonly string[];
  /** What `flowFor` gave for this contact. */
  flow?: string | null;
  /** Milliseconds after which an INVITE with no final response is cancelled, and counts as a 408. */
  ringTimeout?: number;
}

/** A request that came in, as a selector sees it. */
export interface ReceivedRequest {
  /** Finds it again, with the provider's `request`, until it has its final response. */
  readonly id: string;
  readonly message: SipRequest;
  readonly method: string;
  /** Who it is for: the Request-URI, after strict routing and any `retarget`. */
  readonly target: SipUri;
  /** The Route entries that are left once this node's are removed. */
  readonly routes: readonly SipAddress[];
  /** Whether the target is for this node to resolve, with no route left. */
  readonly local: boolean;
  /** Whether it belongs to a dialog that this node is on the route of, and may go on along that route. */
  readonly followsRoute: boolean;
  readonly source: Endpoint;
  /** Whether its source is in the trusted networks. */
  readonly trusted: boolean;
  /** Whether it comes from outside and asks to go outside. The adaptor relays it only after `authenticate`. */
  readonly needsCredentials: boolean;
  /** Whether it has been here before, on its way to the same target. */
  readonly looped: boolean;
  /** Inside one of this node's dialogs, the fork that it came on. */
  readonly fork: string | null;
  /** The way back to a contact that this request gave, as plain data. It finds a phone behind NAT. */
  flowFor(contact: SipAddress): string;
}

/** Options of a response. */
export interface ResponseOptions extends NewContent {
  reason?: string;
  /** Sends a provisional response by RFC 3262, if the caller supports that. */
  reliable?: boolean;
  /** Each name makes an early dialog of its own. */
  fork?: string | null;
}

/** Options of `forward`. With no `to`, the request goes to its target. */
export interface ForwardOptions extends Partial<Destination>, Content {
  /** Whether to stay on the route of the dialog that it starts. It is true by default. */
  recordRoute?: boolean;
}

/** A request that came in. Once a service has answered, forwarded or taken it, it starts no other service. */
export interface IncomingRequest extends ReceivedRequest {
  /** Whether it has had its final response. */
  readonly answered: boolean;
  readonly cancelled: boolean;
  /** The `user@realm` that `authenticate` has proved, or null. */
  readonly identity: string | null;
  /** The dialog that it belongs to or has started, if this node is an end of one. */
  readonly dialog: SipDialog | null;
  /**
   * Answers as a user agent. A response that starts a dialog attaches the entity to it. One that comes after the final
   * response is dropped.
   */
  respond(status: number, options?: ResponseOptions): void;
  /** Becomes the called end of the dialog that it starts, and attaches the entity to that. */
  accept(): SipDialog;
  /**
   * Proxies it on a new branch, attaches the entity to that, and returns the id that the responses will carry. Call it
   * again to fork.
   */
  forward(options?: ForwardOptions): string;
  /**
   * Follows the call that this INVITE begins: `Sip.Outcome` comes at its final response. If it has been forwarded, the
   * entity is also attached to an activity that lasts as long as the call, for `Sip.ProxiedCallEnded`. Call it after
   * `forward`, `accept` or `respond`. It returns false, and does nothing, if the request begins no call or its call is
   * followed already.
   */
  follow(): boolean;
  /** Cancels the requests that it has caused and that have no final response yet. */
  cancelBranches(): void;
  /** Keeps it from other services, to answer later. */
  take(): void;
  /** Changes its target for the services that come after this one. */
  retarget(to: SipUri | string): void;
  /**
   * Checks its digest credentials, and returns the user's name. If it returns null, it has answered with a challenge or
   * a refusal. The check counts at once, so that a rollback cannot make a used nonce good again.
   */
  authenticate(realm: string, hashesOf: (username: string) => PasswordHashes | null): string | null;
}

/**
 * A response to a request that a service sent or forwarded. If that request has a cause, the response goes on to it
 * once the handlers have run, as RFC 3261 §16.7 says: a provisional or a 2xx at once, and the best of the failures when
 * no branch is left.
 */
export interface IncomingResponse {
  readonly message: SipResponse;
  readonly status: number;
  readonly method: string;
  /** What `forward` or `send` returned. For the request that began a dialog, the dialog's id. */
  readonly requestId: string;
  /** Whether this node made it up: 408 for a timeout, 503 for a peer out of reach, 487 for a cancelled cause. */
  readonly local: boolean;
  readonly cause: IncomingRequest | null;
  /** Null for a forwarded request. */
  readonly dialog: SipDialog | null;
  /** The early or confirmed dialog that it came on. */
  readonly fork: string | null;
  /** Passes it to its cause at once, with changes. */
  relay(changes?: Content): void;
  /** Keeps it from its cause. */
  drop(): void;
}

/** Options of a request that this node originates. */
export interface RequestOptions extends NewContent {
  /** The request that it is sent on behalf of. The responses go on to that, and it is cancelled with that. */
  cause?: IncomingRequest;
  /** Answers one challenge. Those of the request that begins a dialog serve its later requests too. */
  credentials?: Credentials;
  /** Who sends ACK and PRACK: the adaptor, or the service. By default the service does only if there is a cause. */
  acknowledge?: "adaptor" | "service";
}

/** A request outside any dialog. */
export interface NewRequest extends Destination, RequestOptions {
  method: string;
  from: SipAddress | SipUri | string;
  /** The To header, if it is not the destination. */
  callee?: SipAddress | SipUri | string;
}

/** This node's end of a dialog, with all its forks. Its requests and responses are events on one activity. */
export interface SipDialog {
  /** Finds it again, with the provider's `dialog`. */
  readonly id: string;
  readonly callId: string;
  /** Null once it has gone. */
  readonly activity: ActivityContext | null;
  /** The state of the session of its INVITE; `none` if something else began it. */
  readonly session: "none" | "early" | "confirmed" | "ended";
  hasFork(fork: string | null): boolean;
  /** If the flow to a confirmed peer has closed, asks for another, by the peer's address and its Contact's URI. */
  replaceClosedFlow(find: (peer: SipUri, contact: SipUri) => string | null): void;
  /** Sends a request, on the confirmed or the latest fork by default, and returns the id that its responses will carry. */
  send(method: string, options?: RequestOptions & { fork?: string | null }): string;
  /** Acknowledges a 2xx that waits for the service. */
  ack(content?: NewContent): void;
  /**
   * Ends the session in whatever way its state calls for: a CANCEL, a refusal, or a BYE with this content. The response
   * to the BYE comes after `SessionEnded`.
   */
  hangUp(content?: NewContent): void;
}

/** What a link to the SIP adaptor gives. */
export interface SipProvider {
  /** The domains whose users live here. */
  readonly domains: readonly string[];
  /** Whether a URI is for this node to resolve. */
  isLocal(uri: SipUri | string): boolean;
  /** Sends a request, and attaches the entity to its dialog. If it starts none, that ends with the final response. */
  send(request: NewRequest): SipDialog;
  /** A request that has no final response yet, or null. */
  request(id: string | null): IncomingRequest | null;
  /** A dialog that has not gone, or null. */
  dialog(id: string | null): SipDialog | null;
}

/** The final response that the sender of a followed INVITE got, whoever made it. */
export interface CallOutcome {
  readonly status: number;
}

/** A proxied call that was answered is over. */
export interface ProxiedCallEnd {
  /**
   * `caller`, `callee`: that party hung up. `released`: this node did. `expired`: the session was not refreshed in time.
   * `lost`: the callee is out of reach.
   */
  readonly reason: "caller" | "callee" | "released" | "expired" | "lost";
  /** When it ended, in milliseconds since 1970. The event waits for the response to a BYE, and this does not. */
  readonly at: number;
}

/** The session of a dialog is over. */
export interface SessionEnd {
  readonly dialog: string;
  /**
   * `bye`: the peer hung up. `hung-up`: this side did. `failed`: the INVITE did not succeed. `no-ack`: our 2xx was never
   * acknowledged. `expired`: the session timer ran out. `lost`: the peer is out of reach, or does not know the dialog.
   */
  readonly reason: "bye" | "hung-up" | "failed" | "no-ack" | "expired" | "lost";
}
