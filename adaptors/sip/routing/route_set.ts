// What Route headers say of where a request goes: RFC 3261 §16.4 on the way in, and §16.6 on the way out.

import type { HeaderList } from "../message/header_list.ts";
import type { RequestMessage } from "../message/message.ts";
import { NameAddress } from "../message/name_address.ts";
import type { Uri } from "../message/uri.ts";
import type { Stack } from "../stack.ts";
import { isInherited } from "./record_route.ts";

/** A request's destination, once this node has taken itself out of it. */
export interface Routing {
  readonly target: Uri;
  /** The hops that are left. */
  readonly routes: readonly NameAddress[];
  /** The last entry that named this node, or null if none did. */
  readonly ours: Uri | null;
}

const NO_ROUTES: readonly NameAddress[] = [];

/** Null if a Route is malformed. */
export function preprocess(request: RequestMessage, stack: Stack): Routing | null {
  const { points } = stack;
  let target = request.uri;
  if (!request.fields.has("route")) return { target, routes: NO_ROUTES, ours: null };
  const routes = request.addresses("route");
  if (routes === null) return null;
  let ours: Uri | null = null;
  // A strict router before us has moved our Record-Route entry into the Request-URI, and the target to the last Route.
  if (routes.length > 0 && target.parameter("lr") !== null && points.isSelf(target)) {
    ours = target;
    target = routes.pop()!.uri.requestUri;
  }
  // RFC 5658: we may be there twice, once for each side.
  let taken = 0;
  for (; taken < routes.length; taken++) {
    const { uri } = routes[taken];
    if (!points.isOwnRoute(uri) && !isInherited(stack, request, uri)) break;
    ours = uri;
  }
  return { target, routes: taken === routes.length ? NO_ROUTES : routes.slice(taken), ours };
}

/** Writes the Route headers for a target, and returns the Request-URI and the URI of the next hop. */
export function applyRoutes(
  fields: HeaderList,
  target: Uri,
  routes: readonly NameAddress[],
): { uri: Uri; nextHop: Uri } {
  const uri = target.requestUri;
  fields.remove("route");
  if (routes.length === 0) return { uri, nextHop: uri };
  const nextHop = routes[0].uri.requestUri;
  // A strict router wants itself in the Request-URI, and the target at the end of the route.
  const strict = nextHop.parameter("lr") === null;
  const values = strict
    ? [...routes.slice(1).map((route) => route.wire), `<${uri.text}>`]
    : routes.map((route) => route.wire);
  fields.prepend("Route", values.join(", "));
  return { uri: strict ? nextHop : uri, nextHop };
}

export function routeTo(uri: Uri): NameAddress {
  return NameAddress.parse(`<${uri.text}>`)!;
}
