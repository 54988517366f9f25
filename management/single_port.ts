// The front of a node whose host lets in one HTTP port, through a proxy.

import { isIP } from "node:net";
import type { Connection } from "./api/routes.ts";
import type { ManagedNode } from "./managed_node.ts";
import type { SinglePort } from "./node_options.ts";

type Serve = (request: Request, connection: Connection) => Response | Promise<Response>;

/** Stands for a client that came by no IP address, as through a Unix socket. */
const UNKNOWN = "0.0.0.0";

/** A client can send the header too, so only its last entry, which the host's proxy wrote, counts. */
function clientAddress(request: Request, peer: string, header: string | undefined): string {
  const last = header === undefined ? "" : request.headers.get(header)?.split(",").at(-1)!.trim() ?? "";
  const bare = last.replace(/^\[(.*)\](?::\d+)?$|^([\d.]+):\d+$/, "$1$2");
  return [bare, peer].find((each) => isIP(each) !== 0) ?? UNKNOWN;
}

/** Gives each request to the adaptor that has mounted its path, or else to management. */
export function sharing(node: ManagedNode, { addressHeader }: SinglePort, management: Serve): Serve {
  return (request, connection) => {
    const address = clientAddress(request, connection.address, addressHeader);
    const mounted = node.options.sharedPort?.find(request.url) ?? null;
    if (mounted === null) return management(request, { ...connection, address });
    // A phone that reconnects must find another instance, and not the one that is leaving.
    if (!node.up) {
      return new Response(`This node is ${node.health()}.\n`, { status: 503, headers: { "Retry-After": "1" } });
    }
    return mounted(request, address);
  };
}
