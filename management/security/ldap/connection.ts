import { X509Certificate } from "node:crypto";
import { once } from "node:events";
import { connect, isIP, type Socket } from "node:net";
import { connect as connectTls, type ConnectionOptions, getCACertificates, rootCertificates } from "node:tls";
import type { TLSSocket } from "node:tls";
import { Client } from "ldapts";
import { readCertificates } from "../../../facilities/certificates/pem_files.ts";
import { checkServer } from "../tls/server_check.ts";
import type { LdapSettings } from "./ldap_settings.ts";

let hostAuthorities: X509Certificate[] | undefined;

/** The file is read each time, so a new one takes effect at once. */
export async function authoritiesOf({ caFile }: LdapSettings): Promise<X509Certificate[]> {
  if (caFile !== undefined) return await readCertificates("CA file", caFile);
  if (hostAuthorities === undefined) {
    const system = getCACertificates("system");
    hostAuthorities = (system.length > 0 ? system : rootCertificates).map((pem) => new X509Certificate(pem));
  }
  return hostAuthorities;
}

/** A client on one connection, which is secured and checked as the settings ask. `over` ends it, at any stage. */
export async function connectTo(settings: LdapSettings, over: AbortSignal): Promise<Client> {
  const url = new URL(settings.url);
  const host = url.hostname.replace(/^\[|\]$/g, "");
  const isLdaps = url.protocol === "ldaps:";
  const authorities = isLdaps || settings.startTls ? await authoritiesOf(settings) : [];
  over.throwIfAborted();
  const own = <S extends Socket>(socket: S): S => {
    over.addEventListener("abort", () => socket.on("error", () => {}).destroy());
    return socket.on("error", () => {});
  };
  let secured: TLSSocket | undefined;
  const secure = (options: ConnectionOptions): TLSSocket =>
    secured = own(connectTls({
      ...options,
      host,
      // RFC 6066 §3: an address is not a server name.
      servername: isIP(host) === 0 ? host : undefined,
      ca: authorities.map(String),
      minVersion: "TLSv1.2",
      // Set here so that NODE_TLS_REJECT_UNAUTHORIZED cannot turn it off.
      rejectUnauthorized: true,
    }));

  const plain = own(connect({ host, port: Number(url.port || (isLdaps ? 636 : 389)), noDelay: true }));
  await once(plain, "connect", { signal: over });
  if (isLdaps) await once(secure({ socket: plain }), "secureConnect", { signal: over });
  const unused = [secured ?? plain];
  const client = new Client({
    url: `ldap://${url.host}`,
    // Left alone, the library makes up for a lost connection with a new one, and would send the password in the clear.
    createConnection(): Socket {
      const socket = unused.pop();
      if (socket?.readyState !== "open") throw new Error("the directory closed the connection");
      return socket;
    },
    createSecureConnection: secure as typeof connectTls,
  });
  if (settings.startTls) await client.startTLS();
  if (isLdaps || settings.startTls) checkServer(secured!, host, authorities);
  return client;
}
