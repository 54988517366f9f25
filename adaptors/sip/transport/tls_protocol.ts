// TLS on a TCP port, in both directions.

import type { Buffer } from "node:buffer";
import type { X509Certificate } from "node:crypto";
import type { Socket } from "node:net";
import { connect, createSecureContext, createServer, type SecureContext, type Server, type TLSSocket } from "node:tls";
import { messageOf } from "../../../actors/errors.ts";
import { MAX_DELAY } from "./connection.ts";
import type { ConnectionListener } from "./connection_listener.ts";
import { addressBytes } from "./ip_address.ts";
import type { Receiver, TlsSettings } from "./network.ts";
import { presentedBy, verifiedPath } from "../../../facilities/certificates/peer_certificate.ts";
import { isFor } from "./certificate_name.ts";
import { RevocationList } from "./revocation_list.ts";
import { StreamFlow } from "./stream_flow.ts";
import { type Arrival, openSocket, type Protocol } from "./tcp_server.ts";
import { type Credentials, readCredentials, readTlsFile } from "./tls_files.ts";

const REVOKED = "the peer's certificate is revoked";

/** Reads the files of `settings`, and gives the protocol that carries `inner` inside TLS. */
export async function overTls(inner: Protocol, settings: TlsSettings, receiver: Receiver): Promise<Protocol> {
  const protocol = new TlsProtocol(inner, settings, await readCredentials(settings), receiver);
  await protocol.readRevocations();
  return protocol;
}

class TlsProtocol implements Protocol {
  readonly dial: Protocol["dial"];
  readonly #authorities: readonly X509Certificate[];
  readonly #context: SecureContext;
  /** It has no port of its own: it is handed sockets, so that their handshakes count toward the limits. */
  readonly #server: Server;
  /** By the connection's two ends, since they are all that ties a TLS socket to the one that it wraps. */
  readonly #arrivals = new Map<string, Arrival>();
  /** Each peer that has shown a certificate, so that a later list can end its connection. */
  readonly #verified = new Map<TLSSocket, readonly X509Certificate[]>();
  #revocations: { readonly file: Buffer; readonly list: RevocationList } | null = null;
  /** The last fault reported of the list, which is not reported again while it lasts. */
  #complaint = "";
  #refresh: ReturnType<typeof setInterval> | undefined;

  constructor(
    private readonly inner: Protocol,
    private readonly settings: TlsSettings,
    { cert, key, authorities }: Credentials,
    private readonly receiver: Receiver,
  ) {
    this.dial = inner.dial && ((listener, address, port, name) => this.#dial(listener, address, port, name));
    this.#authorities = authorities;
    const options = { cert, key, ca: authorities.map(String), minVersion: "TLSv1.2" } as const;
    this.#context = createSecureContext(options);
    // The verdict on a client is given in `#secured`, which can say why.
    const requestCert = settings.clientAuthentication !== "none";
    this.#server = createServer({ ...options, requestCert, rejectUnauthorized: false });
    this.#server.on("secureConnection", (socket) => this.#secured(socket));
    this.#server.on("tlsClientError", (error, socket) => {
      this.#arrivalOf(socket)?.refuse(`the TLS handshake failed: ${error.message}`);
      socket.destroy();
    });
  }

  start(): void {
    if (this.settings.revocationList === null) return;
    // One at a time, since a read that ended late would bring an older list back.
    let reading: Promise<void> | null = null;
    const reread = (): void => void (reading ??= this.#reread().finally(() => reading = null));
    this.#refresh = setInterval(reread, Math.min(this.settings.revocationRefresh, MAX_DELAY));
    this.#checkExpiry();
  }

  stop(): void {
    clearInterval(this.#refresh);
    this.#refresh = undefined;
  }

  accept(arrival: Arrival): void {
    const { socket } = arrival;
    const key = endsOf(socket);
    this.#arrivals.set(key, arrival);
    socket.once("close", () => this.#arrivals.get(key) === arrival && this.#arrivals.delete(key));
    // A peer that leaves during the handshake must free its place at once. The TLS socket inherits this.
    socket.allowHalfOpen = false;
    this.#server.emit("connection", socket);
  }

  async readRevocations(): Promise<void> {
    const path = this.settings.revocationList;
    if (path === null) return;
    this.#revocations = await readTlsFile("revocation list", path, (file) => {
      return this.#revocations?.file.equals(file) ? this.#revocations : { file, list: new RevocationList(file) };
    });
  }

  #arrivalOf(socket: TLSSocket): Arrival | undefined {
    return this.#arrivals.get(endsOf(socket));
  }

  #secured(socket: TLSSocket): void {
    socket.on("error", () => socket.destroy());
    const arrival = this.#arrivalOf(socket);
    if (arrival === undefined) return void socket.destroy();
    socket.allowHalfOpen = true;
    arrival.socket = socket;
    const objection = this.#objection(socket, this.settings.clientAuthentication === "need");
    if (objection === null) this.inner.accept(arrival);
    else arrival.refuse(objection);
  }

  #dial(listener: ConnectionListener, address: string, port: number, name: string): StreamFlow {
    const plain = openSocket(listener, address, port);
    const flow = new StreamFlow(listener, address, port).dial(plain);
    const host = name.replace(/^\[|[\].]$/g, "");
    plain.once("connect", () => {
      try {
        const socket = connect({
          socket: plain,
          secureContext: this.#context,
          host: address,
          // RFC 6066 §3: an address is not a server name.
          servername: addressBytes(host) === null ? host : undefined,
          // Set here so that NODE_TLS_REJECT_UNAUTHORIZED cannot turn it off.
          rejectUnauthorized: true,
          checkServerIdentity: () => undefined,
        });
        flow.secure(socket);
        socket.once("secureConnect", () => {
          const objection = this.#objection(socket, true);
          if (objection !== null) flow.end(objection);
          else if (!isFor(host, socket.getPeerCertificate())) flow.end(`the peer's certificate is not for ${host}`);
          else flow.established();
        });
      } catch (error) {
        flow.end(messageOf(error));
      }
    });
    return flow;
  }

  /** Why a peer that has finished its handshake is turned away, or null if it is not. */
  #objection(socket: TLSSocket, required: boolean): string | null {
    try {
      const presented = presentedBy(socket);
      if (presented.length === 0) return required ? "the peer showed no certificate" : null;
      const path = verifiedPath(presented, this.#authorities);
      if (typeof path === "string") return `the peer's certificate ${path}`;
      if (!socket.authorized) return `the peer's certificate is not accepted: ${socket.authorizationError}`;
      if (this.#isRevoked(path)) return REVOKED;
      if (this.#revocations !== null) {
        this.#verified.set(socket, path);
        socket.once("close", () => this.#verified.delete(socket));
      }
      return null;
    } catch (error) {
      return `the peer's certificate cannot be checked: ${messageOf(error)}`;
    }
  }

  #isRevoked(path: readonly X509Certificate[]): boolean {
    return path.some((link) => this.#revocations?.list.revokes(link.raw));
  }

  async #reread(): Promise<void> {
    const before = this.#revocations;
    try {
      await this.readRevocations();
    } catch (error) {
      return this.#complain(`The last good revocation list stays in force: ${messageOf(error)}`);
    }
    this.#checkExpiry();
    if (this.#revocations === before) return;
    for (const [socket, path] of this.#verified) if (this.#isRevoked(path)) socket.destroy(new Error(REVOKED));
  }

  #checkExpiry(): void {
    if (!(Date.now() > this.#revocations!.list.expiresAt)) this.#complaint = "";
    else {this.#complain(
        `The revocation list ${this.settings.revocationList} is out of date. It stays in force; replace it`,
      );}
  }

  #complain(complaint: string): void {
    if (complaint === this.#complaint || this.#refresh === undefined) return;
    this.#complaint = complaint;
    this.receiver.fault(new Error(complaint), false);
  }
}

function endsOf(socket: Socket): string {
  return `${socket.localAddress} ${socket.remoteAddress} ${socket.remotePort}`;
}
