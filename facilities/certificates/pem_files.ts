// Deno finds a fault in a certificate or a key late and says little of it, so each file is checked here first.

import { Buffer } from "node:buffer";
import { createPrivateKey, type KeyObject, X509Certificate } from "node:crypto";
import { CeratopsError, messageOf } from "../../actors/errors.ts";
import { pemText } from "./der.ts";

const MAX_BYTES = 1 << 20;

const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: "there is no such file",
  EACCES: "this user may not read it",
};

/** What a TLS server shows and proves. */
export interface ServerIdentity {
  /** These two are in PEM. */
  readonly cert: string;
  readonly key: string;
  readonly expires: Date;
}

export async function readServerIdentity(files: { certificate: string; key: string }): Promise<ServerIdentity> {
  const chain = await readCertificates("TLS certificate", files.certificate);
  const key = await read("TLS key", files.key, parseKey);
  const own = chain.find((each) => each.checkPrivateKey(key));
  if (own === undefined) {
    throw new CeratopsError("invalid", `Cannot use the TLS key ${files.key}: it is not that of ${files.certificate}`);
  }
  return {
    cert: [own, ...chain.filter((each) => each !== own)].map((each) => each.toString().trim()).join("\n"),
    key: String(key.export({ type: "pkcs8", format: "pem" })),
    expires: own.validToDate,
  };
}

/** The certificates of a file in PEM, or the one of a file in DER. */
export function readCertificates(what: string, path: string): Promise<X509Certificate[]> {
  return read(what, path, (file) => {
    const text = pemText(file);
    const blocks = [...text.matchAll(/-----BEGIN CERTIFICATE-----([^-]*)(-----END CERTIFICATE-----)?/g)];
    if (blocks.some(([, , end]) => end === undefined)) throw new Error("it is cut short");
    const ders = blocks.length === 0
      ? [file]
      : blocks.map(([, body]) => Buffer.from(body.replace(/\s/g, ""), "base64"));
    try {
      return ders.map((der) => new X509Certificate(der));
    } catch (cause) {
      throw new Error(blocks.length > 0 ? "it is damaged" : "it holds no certificate in PEM or DER", { cause });
    }
  });
}

async function read<T>(what: string, path: string, parse: (file: Buffer) => T): Promise<T> {
  try {
    const { isFile, size } = await Deno.stat(path);
    if (!isFile) throw new Error("it is not a file");
    if (size > MAX_BYTES) throw new Error(`it is larger than ${MAX_BYTES} bytes`);
    return parse(Buffer.from(await Deno.readFile(path)));
  } catch (cause) {
    const reason = CAUSES[(cause as { code?: string }).code ?? ""] ?? messageOf(cause);
    throw new CeratopsError("invalid", `Cannot read the ${what} ${path}: ${reason}`, { cause });
  }
}

function parseKey(file: Buffer): KeyObject {
  const [block] = /-----BEGIN [A-Z ]*PRIVATE KEY-----[^]*?-----END [A-Z ]*PRIVATE KEY-----/.exec(pemText(file)) ?? [];
  if (block === undefined) throw new Error("it holds no whole private key in PEM");
  if (block.includes("ENCRYPTED")) throw new Error("it is encrypted. Decrypt it with: openssl pkey -in <file>");
  try {
    return createPrivateKey(`${block.replace(/\s*[\r\n]\s*/g, "\n")}\n`);
  } catch (cause) {
    throw new Error("it is damaged", { cause });
  }
}
