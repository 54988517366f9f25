import { X509Certificate } from "node:crypto";
import { readFileSync } from "node:fs";
import {
  checkServerIdentity,
  type ConnectionOptions,
  getCACertificates,
  type PeerCertificate,
  type TLSSocket,
} from "node:tls";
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
  /** For `tls.connect`. The connection may be used only if there is no `objection`. */
  readonly options: ConnectionOptions;

  constructor({ sslrootcert, sslcert, sslkey }: TlsFiles, private readonly checksName: boolean) {
    if ((sslcert === undefined) !== (sslkey === undefined)) {
      throw new CeratopsError("invalid", "The parameters sslcert and sslkey must be given together");
    }
    if (sslrootcert === "system") {
      const all = new Set([...getCACertificates("system"), ...getCACertificates("default")]);
      this.#authorities = [...all].map((text) => new X509Certificate(text));
    } else if (sslrootcert !== undefined) this.#authorities = load("sslrootcert", sslrootcert, certificatesIn);
    this.options = {
      ca: this.#authorities?.map(String),
      cert: sslcert && load("sslcert", sslcert, (text) => certificatesIn(text).join("\n")),
      key: sslkey && load("sslkey", sslkey, (text) => text),
      rejectUnauthorized: this.#authorities !== null,
      checkServerIdentity: () => undefined,
    };
  }

  /** Why a server that goes by one of these names is not to be trusted, if it is not. */
  objection(certificate: PeerCertificate, names: readonly string[]): Error | undefined {
    if (this.#authorities === null) return;
    const presented = presentedBy({ getPeerCertificate: () => certificate } as unknown as TLSSocket);
    const path = verifiedPath(presented, this.#authorities);
    if (typeof path === "string") return new Error(`its certificate ${path}`);
    if (this.checksName && names.every((name) => checkServerIdentity(name, certificate) !== undefined)) {
      return new Error(`its certificate is not for ${[...new Set(names)].join(" or ")}`);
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
