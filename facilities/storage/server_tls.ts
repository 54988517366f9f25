import { X509Certificate } from "node:crypto";
import { readFileSync } from "node:fs";
import { isIP } from "node:net";
import { checkServerIdentity, type ConnectionOptions, getCACertificates, type TLSSocket } from "node:tls";
import { CeratopsError, messageOf } from "../../actors/errors.ts";
import { presentedBy, verifiedPath } from "../certificates/peer_certificate.ts";

/** The files that a URL names. */
export interface TlsFiles {
  /** The authorities to trust, or "system". With none, the server's certificate is not checked. */
  readonly sslrootcert?: string;
  readonly sslcert?: string;
  readonly sslkey?: string;
}

/** How to secure a connection to a database server. */
export class ServerTls {
  readonly #authorities: readonly X509Certificate[] | null = null;
  readonly #options: ConnectionOptions;

  constructor({ sslrootcert, sslcert, sslkey }: TlsFiles, private readonly checksName: boolean) {
    if ((sslcert === undefined) !== (sslkey === undefined)) {
      throw new CeratopsError("invalid", "The parameters sslcert and sslkey must be given together");
    }
    if (sslrootcert === "system") {
      const all = new Set([...getCACertificates("system"), ...getCACertificates("default")]);
      this.#authorities = [...all].map((text) => new X509Certificate(text));
    } else if (sslrootcert !== undefined) this.#authorities = load("sslrootcert", sslrootcert, certificatesIn);
    this.#options = {
      ca: this.#authorities?.map(String),
      cert: sslcert && load("sslcert", sslcert, (text) => certificatesIn(text).join("\n")),
      key: sslkey && load("sslkey", sslkey, (text) => text),
      rejectUnauthorized: this.#authorities !== null,
      checkServerIdentity: () => undefined,
    };
  }

  /** The options of `tls.connect`. The connection may not be used until `check` has passed it. */
  optionsFor(host: string): ConnectionOptions {
    return { ...this.#options, host, servername: isIP(host) ? undefined : host };
  }

  /** Throws if the server is not to be trusted. */
  check(socket: TLSSocket, host: string): void {
    if (this.#authorities === null) return;
    const path = verifiedPath(presentedBy(socket), this.#authorities);
    if (typeof path === "string") throw new Error(`its certificate ${path}`);
    if (this.checksName && checkServerIdentity(host, socket.getPeerCertificate(true)) !== undefined) {
      throw new Error(`its certificate is not for ${host}`);
    }
  }
}

function certificatesIn(text: string): X509Certificate[] {
  const blocks = text.match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g);
  if (blocks === null) throw new Error("it has no certificate in PEM form");
  return blocks.map((block) => new X509Certificate(block));
}

function load<T>(parameter: string, path: string, parse: (text: string) => T): T {
  try {
    return parse(readFileSync(path, "utf8"));
  } catch (error) {
    throw new CeratopsError("invalid", `Cannot read ${parameter} ${path}: ${messageOf(error)}`);
  }
}
