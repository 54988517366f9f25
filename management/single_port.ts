// The front of a node whose host lets in one HTTP port, through a proxy.

import { isIP } from "node:net";
import type { Connection } from "./api/routes.ts";
import type { ManagedNode } from "./managed_node.ts";
import type { SinglePort } from "./node_options.ts";
import { isLoopback } from "./security/addresses.ts";

type Serve = (request: Request, connection: Connection) => Response | Promise<Response>;

/** The IPv4 ranges that are not on the internet: private, link-local, and a carrier's own (RFC 6598). */
const INTERNAL = /^(?:10|192\.168|169\.254|172\.(?:1[6-9]|2\d|3[01])|100\.(?:6[4-9]|[7-9]\d|1[01]\d|12[0-7]))\./;

/** It is null if all that is known is the proxy's. A client can send the header too, so only its last entry counts. */
export function clientAddress(request: Request, peer: string | undefined, header: string | undefined): string | null {
  const last = header === undefined ? "" : request.headers.get(header)?.split(",").at(-1)?.trim() ?? "";
  const named = last.replace(/^\[(.*)\](?::\d+)?$|^([\d.]+):\d+$/, "$1$2");
  if (isIP(named) !== 0 && !named.includes("%")) return named;
  return peer === undefined || isIP(peer) === 0 || isLoopback(peer) || INTERNAL.test(peer) ? null : peer;
}

/** Gives each request to the adaptor that has mounted its path, or else to management. */
export function sharing(node: ManagedNode, { addressHeader }: SinglePort, management: Serve): Serve {
  return (request, connection) => {
    const address = clientAddress(request, connection.address, addressHeader);
    const mounted = node.options.sharedPort?.find(request.url) ?? null;
    // A host that connects through a Unix socket gives no address at all.
    if (mounted === null) return management(request, { ...connection, address: address ?? connection.address ?? "" });
    if (node.up) return mounted(request, address);
    // A phone that reconnects must find another instance, and not the one that is leaving.
    return new Response(`This node is ${node.health()}.\n`, { status: 503, headers: { "Retry-After": "1" } });
  };
}
