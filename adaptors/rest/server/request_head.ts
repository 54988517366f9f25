// The request line and the headers of HTTP/1.1 (RFC 9112). Whatever a proxy in front could read otherwise is refused.

import { Refusal } from "./arrival.ts";

const TOKEN = String.raw`[\w!#$%&'*+.^${"`"}|~-]+`;
const HEAD = new RegExp(
  String.raw`^(${TOKEN}) ([\x21-\x7e\x80-\xff]+) HTTP/1\.([01])((?:\r\n${TOKEN}:[\t\x20-\x7e\x80-\xff]*)*)$`,
);
const HIGH_BYTE = /[\x80-\xff]/g;
const OUTER_SPACE = /^[ \t]+|(?<![ \t])[ \t]+$/g;

export class RequestHead {
  readonly method: string;
  readonly target: string;
  /** Whether the connection can carry another request. */
  readonly persistent: boolean;
  /** Bytes in the body, or null if it comes in chunks. */
  readonly length: number | null;
  readonly expectsContinue: boolean;
  /** The header lines, each after its line break, as they came and in lower case. */
  readonly #fields: string;
  readonly #lower: string;

  /** The text is the bytes as Latin-1, without the empty line. */
  constructor(text: string) {
    const match = HEAD.exec(text);
    if (match === null) throw new Refusal(400, "The request is not HTTP/1.1");
    const modern = match[3] === "1";
    this.method = match[1];
    this.target = targetOf(match[2]);
    this.#fields = match[4];
    this.#lower = match[4].toLowerCase();
    const host = this.#lower.indexOf("\r\nhost:");
    if ((modern && host < 0) || this.#lower.includes("\r\nhost:", host + 1)) {
      throw new Refusal(400, "The request must have one Host header");
    }
    this.persistent = modern && !this.header("connection")?.toLowerCase().includes("close");
    this.length = this.#length(modern);
    this.expectsContinue = modern && this.length !== 0 && this.header("expect")?.toLowerCase() === "100-continue";
  }

  /** The name is in lower case. The values of several lines are joined by commas. */
  header(name: string): string | null {
    const start = `\r\n${name}:`;
    let value: string | null = null;
    for (let at = this.#lower.indexOf(start); at >= 0; at = this.#lower.indexOf(start, at + start.length)) {
      const end = this.#fields.indexOf("\r", at + start.length);
      const text = this.#fields.slice(at + start.length, end < 0 ? undefined : end).replace(OUTER_SPACE, "");
      value = value === null ? text : `${value}${name === "cookie" ? ";" : ","} ${text}`;
    }
    return value;
  }

  /** §6.3. */
  #length(modern: boolean): number | null {
    const length = this.header("content-length");
    const coding = this.header("transfer-encoding");
    if (coding === null) {
      if (length === null || /^\d+$/.test(length)) return Number(length);
      throw new Refusal(400, "Content-Length must be one whole number");
    }
    if (length !== null || !modern) throw new Refusal(400, "Transfer-Encoding needs HTTP/1.1, and no Content-Length");
    if (coding.toLowerCase() !== "chunked") throw new Refusal(501, "The only Transfer-Encoding is chunked");
    return null;
  }
}

/** §3.2. Bytes that a client should have percent-encoded are taken as if it had. */
function targetOf(text: string): string {
  const target = text.replace(HIGH_BYTE, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`);
  if (target[0] === "/") return target;
  const rest = /^https?:\/\/[^/?]+\/?(.*)$/i.exec(target)?.[1];
  if (rest === undefined) throw new Refusal(400, 'The path must start with "/"');
  return `/${rest}`;
}
