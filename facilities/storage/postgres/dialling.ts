import { Buffer } from "node:buffer";
import { once } from "node:events";
import { connect, isIP, type Socket } from "node:net";
import { connect as connectTls } from "node:tls";
import { messageOf } from "../../../actors/errors.ts";
import type { Endpoint } from "../server_url.ts";
import type { Address } from "./address.ts";

/** Milliseconds between two tries while a host is silent. TCP would wait a second, and then longer. */
const REDIAL = 200;
const MOST_TRIES = 25;
const SSL_REQUEST = Buffer.from([0, 0, 0, 8, 4, 210, 22, 47]);

/** A server was reached, but TLS could not be set up with it. */
export class TlsFailure extends Error {}

/** Opens a socket. Each that is made is given to `made`, whose caller destroys them to give up. */
export function dial({ host, port }: Endpoint, made: (socket: Socket) => void): Promise<Socket> {
  const { promise, resolve, reject } = Promise.withResolvers<Socket>();
  const sockets = new Set<Socket>();
  const attempt = (): void => {
    const socket = host.startsWith("/") ? connect(`${host}/.s.PGSQL.${port}`) : connect({ host, port });
    sockets.add(socket);
    socket.on("error", reject).once("close", () => reject(new Error("the connection was closed")));
    socket.once("connect", () => resolve(socket.setNoDelay(true)));
    made(socket);
  };
  attempt();
  const timer = setInterval(() => sockets.size < MOST_TRIES && attempt(), REDIAL);
  return promise.then((socket) => (sockets.delete(socket), socket)).finally(() => {
    clearInterval(timer);
    for (const socket of sockets) socket.destroy();
  });
}

/** Asks for TLS. If the server has none and the mode allows that, it gives the plain socket. */
export async function secure(socket: Socket, host: string, { tls, sslMode }: Address): Promise<Socket> {
  const next = (on: Socket, event: string): Promise<Buffer[]> =>
    Promise.race([once(on, event), once(socket, "close").then(() => Promise.reject(new Error("it hung up")))]);
  socket.write(SSL_REQUEST);
  // Anything after the one letter would have come in the clear.
  const answer = String((await next(socket, "data"))[0]);
  if (answer === "N" && (sslMode === "prefer" || sslMode === "allow")) return socket;
  if (answer === "N") throw new TlsFailure(`it does not offer TLS, which sslmode=${sslMode} needs`);
  if (answer !== "S") throw new Error("it does not answer as PostgreSQL does, or can take no more connections");
  const servername = isIP(host) ? undefined : host;
  const secured = connectTls({ ...tls.options, socket, host, servername }).on("error", () => {});
  try {
    await next(secured, "secureConnect");
    const objection = tls.objection(secured.getPeerCertificate(true), [host]);
    if (objection !== undefined) throw objection;
    return secured;
  } catch (error) {
    secured.destroy();
    throw new TlsFailure(`TLS failed: ${messageOf(error)}`);
  }
}
