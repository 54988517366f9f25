import { setTimeout } from "node:timers/promises";
import { CeratopsError, messageOf } from "../actors/errors.ts";
import type { Connection } from "./api/routes.ts";
import type { ServerIdentity } from "../facilities/certificates/pem_files.ts";

/** Milliseconds that a close waits for responses under way. */
const CLOSE_GRACE = 500;
/** Milliseconds that a response gets to leave, since Deno calls it complete before its bytes are sent. */
const FLUSH = 50;

/** A bound HTTP port. */
export interface HttpServer {
  readonly url: string;
  /** Closes the port and its connections, once the responses under way have had a moment to finish. */
  close(): Promise<void>;
}

/** An address and a port as a URL has them. */
export function hostPort(address: string, port: number | string): string {
  return `${address.includes(":") ? `[${address}]` : address}:${port}`;
}

/** Listens at once, with TLS if it has an identity, or throws one line that says why it cannot. */
export function serveHttp(
  host: string,
  port: number,
  serve: (request: Request, connection: Connection) => Response | Promise<Response>,
  identity: ServerIdentity | null = null,
): HttpServer {
  let underWay = 0;
  let lastCompleted = -Infinity;
  const handler: Deno.ServeHandler<Deno.NetAddr> = (request, { remoteAddr, completed }) => {
    const over = new AbortController();
    const end = (): void => {
      underWay--;
      lastCompleted = performance.now();
      over.abort();
    };
    underWay++;
    completed.then(end, end);
    return serve(request, { address: remoteAddr.hostname, signal: over.signal });
  };
  const abort = new AbortController();
  try {
    const tls = identity && { cert: identity.cert, key: identity.key };
    const server = Deno.serve({ hostname: host, port, ...tls, signal: abort.signal, onListen() {} }, handler);
    return {
      url: `${tls === null ? "http" : "https"}://${hostPort(host, server.addr.port)}`,
      async close(): Promise<void> {
        // Deno's own `shutdown` has no deadline, and cannot be aborted once it has begun.
        const deadline = performance.now() + CLOSE_GRACE;
        while (performance.now() < Math.min(deadline, underWay > 0 ? Infinity : lastCompleted + FLUSH)) {
          await setTimeout(10);
        }
        abort.abort();
        await server.finished;
      },
    };
  } catch (cause) {
    throw new CeratopsError("conflict", `Cannot listen for HTTP on ${hostPort(host, port)}: ${reasonOf(cause)}`, {
      cause,
    });
  }
}

function reasonOf(error: unknown): string {
  const { AddrInUse, AddrNotAvailable, PermissionDenied } = Deno.errors;
  if (error instanceof AddrInUse) return "the port is in use. Choose another with --port";
  if (error instanceof AddrNotAvailable) return "this machine has no such address. Choose another with --host";
  if (error instanceof PermissionDenied) return "this user may not use the port. Choose another with --port";
  return messageOf(error);
}
