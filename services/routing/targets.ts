// Where a request should go, and whether it may. The proxy, the B2BUA and find-me-follow-me all decide this way.

import { field, link, profileTable, type Resolved, type Sbb, setting } from "ceratops";
import {
  type IncomingRequest,
  parseUri,
  type ReceivedRequest,
  SipAdaptor,
  type SipDialog,
  type SipUri,
} from "ceratops/sip";
import { refuseExtensions } from "../extensions.ts";
import type { Binding } from "../location/location_service.ts";
import { authenticateAs, SUBSCRIBERS, SubscriberSpec } from "../subscribers.ts";
import { type Find, locate, locatingUses, type Waiting } from "./locating.ts";

/** What an SBB that routes requests puts in its `uses`. */
export const routingUses = {
  sip: link(SipAdaptor, "sip"),
  ...locatingUses,
  subscribers: profileTable(SubscriberSpec, SUBSCRIBERS),
  Gateway: setting(
    field.optional(field.string({ description: "The SIP URI that takes tel: numbers that no user has" })),
  ),
  FollowRedirects: setting(field.boolean({ default: true, description: "Whether to try the contacts of a 3xx" })),
};

export type RoutingUses = Resolved<typeof routingUses>;

/** An entity that routes requests. */
export type Router = Sbb<unknown, RoutingUses>;

/** A destination as plain data. */
export interface Target {
  readonly to: string;
  readonly route?: readonly string[];
  readonly flow?: string;
  /** Another flow to the same device. */
  readonly spare?: Target;
}

/** Groups of targets. Those of one group ring together, and the groups one after another. */
export type Targets = Target[][];

/** Groups items by their q-value, highest first. */
export function byPreference<T>(items: readonly T[], qOf: (item: T) => number): T[][] {
  if (items.length < 2) return items.map((item) => [item]);
  return [...Map.groupBy(items, qOf)].sort(([a], [b]) => b - a).map(([, group]) => group);
}

/** RFC 3261 §16.3 steps 2 to 4: the status that a request is to be refused with, or null. */
export function faultOf(request: ReceivedRequest): number | null {
  const { target, message } = request;
  const exhausted = Number(message.header("Max-Forwards") ?? 70) === 0;
  return !target.isSip && target.scheme !== "tel" ? 416 : exhausted ? 483 : request.looped ? 482 : null;
}

/** RFC 3261 §16.3 steps 2 to 5. It returns false if it has answered the request. */
export function validate(request: IncomingRequest): boolean {
  const status = faultOf(request);
  if (status !== null) request.respond(status);
  return status === null && !refuseExtensions(request, "Proxy-Require", []);
}

/** RFC 3261 §16.3 step 6: only our own users may call out through us. It returns false if it has answered the request. */
export function authorize({ sip, subscribers }: RoutingUses, request: IncomingRequest): boolean {
  const caller = request.message.from.uri;
  if (request.trusted) return true;
  if (caller.isSip && sip.isLocal(caller)) return authenticateAs(request, caller, subscribers);
  request.respond(403, { reason: "Relaying Denied" });
  return false;
}

function registered(bindings: readonly Binding[]): Targets {
  // RFC 5626 §7: a device with several flows is one target. Its newest flow is tried first.
  const devices = new Map<string | Binding, { q: number; target: Target }>();
  for (const binding of bindings) {
    const { uri, path, flow, q } = binding;
    const device = binding.outbound?.instance ?? binding;
    devices.set(device, { q, target: { to: uri, route: path, flow, spare: devices.get(device)?.target } });
  }
  return byPreference([...devices.values()], ({ q }) => q).map((group) => group.map(({ target }) => target));
}

/** Leads each dialog to the connection that its phone has registered on since it lost the last, and then does `work`. */
export function followPhones(sbb: Router, dialogs: readonly SipDialog[], work: () => void): Waiting {
  const lost: string[] = [];
  for (const dialog of dialogs) dialog.replaceClosedFlow((peer) => (lost.push(peer.addressOfRecord), null));
  if (lost.length === 0) return work();
  return locate(sbb, () => lost, (find) => {
    const flowOf = (peer: SipUri, contact: SipUri): string | null =>
      find(peer.addressOfRecord).findLast(({ uri, path }) => path.length === 0 && contact.equals(parseUri(uri)!))
        ?.flow ?? null;
    for (const dialog of dialogs) dialog.replaceClosedFlow(flowOf);
    work();
  });
}

function ownersOf(uses: RoutingUses, uri: SipUri): string[] {
  return uri.scheme === "tel" ? uses.sip.domains.map((domain) => `${uri.user}@${domain}`) : [uri.addressOfRecord];
}

/** The gateway's URI for a number that is none of our subscribers', or null. */
function gatewayFor(uses: RoutingUses, uri: SipUri): string | null {
  if (uri.scheme !== "tel" || uses.Gateway === null || ownersOf(uses, uri).some((name) => uses.subscribers.get(name))) {
    return null;
  }
  const gateway = parseUri(uses.Gateway);
  if (!gateway?.isSip) throw new Error(`The setting Gateway must be a SIP URI, not ${JSON.stringify(uses.Gateway)}`);
  return `${gateway.withUser(uri.user)}${gateway.parameter("user") === null ? ";user=phone" : ""}`;
}

/** The addresses of record that `resolve` looks up for these URIs. */
export function addressesOf(uses: RoutingUses, uris: readonly SipUri[]): string[] {
  return uris.filter((uri) => uri.isSip ? uses.sip.isLocal(uri) : uri.scheme === "tel")
    .flatMap((uri) => ownersOf(uses, uri));
}

/** RFC 3261 §16.5: the targets of a URI. A `tel:` number is a user or goes to the gateway, and never to DNS. */
export function resolve(uses: RoutingUses, uri: SipUri, find: Find): Targets {
  if (uri.isSip && !uses.sip.isLocal(uri)) return [[{ to: String(uri) }]];
  if (!uri.isSip && uri.scheme !== "tel") return [];
  const found = ownersOf(uses, uri).flatMap((addressOfRecord) => registered(find(addressOfRecord)));
  const gateway = found.length === 0 ? gatewayFor(uses, uri) : null;
  return gateway === null ? found : [[{ to: gateway }]];
}

/** Whether the sender chose a `tel:` target, rather than a service. After a strict router, the target is in Route. */
function dialledNumber({ message }: IncomingRequest): boolean {
  return [message, ...message.addresses("Route") ?? []].some(({ uri }) => uri.scheme === "tel");
}

/** Answers a request whose targets could not be looked up. */
export function refuseUnlocated(request: IncomingRequest): void {
  request.respond(503, { reason: "Location Service Unavailable", headers: { "Retry-After": 5 } });
}

/** Gives `work` the targets of a request, or null if it has been answered instead. */
export function route(sbb: Router, request: IncomingRequest, work: (targets: Targets | null) => void): Waiting {
  const { uses } = sbb;
  const { target } = request;
  if (!validate(request) || (request.needsCredentials && !authorize(uses, request))) return work(null);
  if (request.routes.length > 0) return work([[{ to: String(target) }]]);
  return locate(sbb, () => addressesOf(uses, [target]), (find, failed) => {
    if (failed) refuseUnlocated(request);
    work(failed ? null : targetsOf(uses, request, find));
  });
}

function targetsOf(uses: RoutingUses, request: IncomingRequest, find: Find): Targets | null {
  const { target, message } = request;
  const targets = resolve(uses, target, find);
  if (targets.length > 0) {
    const viaGateway = target.scheme === "tel" && targets[0][0].flow === undefined;
    return viaGateway && dialledNumber(request) && !authorize(uses, request) ? null : targets;
  }
  const known = ownersOf(uses, target).some((name) => uses.subscribers.get(name) !== null);
  request.respond(message.to.tag !== null ? 481 : known ? 480 : 404);
  return null;
}
