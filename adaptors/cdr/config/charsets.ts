import { Buffer } from "node:buffer";
import { CeratopsError } from "../../../actors/errors.ts";

/** A character set in which each line can be encoded on its own. */
export interface Charset {
  readonly name: string;
  /** What each file begins with. */
  readonly mark: Uint8Array;
  encode(text: string): Uint8Array;
  /** Whether it has every character of some well-formed text. */
  holds(text: string): boolean;
}

const NO_MARK = new Uint8Array();
const BUILT_IN: readonly [names: RegExp, encoding: "latin1" | "utf8", lacks: RegExp | null][] = [
  [/^(iso88591|latin1)$/, "latin1", /[\u0100-\uffff]/],
  [/^(us)?ascii$/, "latin1", /[\u0080-\uffff]/],
  [/^utf8$/, "utf8", null],
];

/** Finds a character set by any of its usual names. The library of the rarer ones is loaded only for them. */
export async function charsetNamed(name: string): Promise<Charset> {
  const key = name.toLowerCase().replace(/[^a-z\d]/g, "");
  for (const [names, encoding, lacks] of BUILT_IN) {
    if (!names.test(key)) continue;
    return { name, mark: NO_MARK, encode: (text) => Buffer.from(text, encoding), holds: (text) => !lacks?.test(text) };
  }
  const { default: iconv } = await import("iconv-lite");
  // As in Java, these two are big-endian, and UTF-16 says so with a byte order mark.
  const encoding = key === "utf16" || key === "utf32" ? `${key}be` : key;
  // The library also has ways to write bytes as text, and UTF-7, whose lines depend on each other.
  if (/^(base64|hex|binary|utf7|unicode11utf7)/.test(key) || !iconv.encodingExists(encoding)) {
    throw new CeratopsError(
      "invalid",
      `${JSON.stringify(name)} is not a known character set, such as ISO-8859-1, UTF-8, UTF-16 or windows-1252`,
    );
  }
  const encode = (text: string): Buffer => iconv.encode(text, encoding);
  // A one-byte set decodes each unused byte to U+FFFD, so that character would seem to come through.
  const isOneByte = encode("\ufffd").length === 1;
  return {
    name,
    mark: key === "utf16" ? encode("\ufeff") : NO_MARK,
    encode,
    holds: (text) =>
      iconv.decode(encode(text), encoding, { stripBOM: false }) === text && !(isOneByte && text.includes("\ufffd")),
  };
}
