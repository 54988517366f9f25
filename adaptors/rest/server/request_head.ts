// The request line and the headers of HTTP/1.1 (RFC 9112). Whatever a proxy in front could read otherwise is refused.

import { Refusal } from "./arrival.ts";

const TOKEN = String.raw`[\w!#$%&'*+.^\x60|~-]+`;
const HEAD = new RegExp(
  String.raw`^${TOKEN} [\x21-\x7e\x80-\xff]+ HTTP/1\.[01](?:\r\n${TOKEN}:[\t\x20-\x7e\x80-\xff]*)*$`,
);
const HIGH_BYTE = /[\x80-\xff]/;
const SPACE = 32;
const TAB = 9;

export class RequestHead {
  readonly method: string;
  readonly target: string;
  /** Whether the connection can carry another request. */
  readonly persistent: boolean;
  /** Bytes in the body, or null if it comes in chunks. */
  readonly length: number | null;
  readonly expectsContinue: boolean;
  readonly #text: string;
  /** For each header line, where its name begins, where its colon is, and where it ends. */
  readonly #marks: number[] = [];

  /** The text is the bytes as Latin-1, without the empty line. */
  constructor(text: string) {
    if (!HEAD.test(text)) throw new Refusal(400, "The request is not HTTP/1.1");
    this.#text = text;
    const first = text.indexOf(" ");
    const second = text.indexOf(" ", first + 1);
    let end = second + " HTTP/1.1".length;
    const modern = text[end - 1] === "1";
    let hosts = 0;
    while (end < text.length) {
      const start = end + 2;
      const colon = text.indexOf(":", start);
      end = text.indexOf("\r", colon);
      if (end < 0) end = text.length;
      this.#marks.push(start, colon, end);
      if (this.#isNamed(start, colon, "host")) hosts++;
    }
    if (hosts > 1 || (modern && hosts === 0)) throw new Refusal(400, "The request must have one Host header");
    this.method = text.slice(0, first);
    this.target = targetOf(text.slice(first + 1, second));
    this.persistent = modern && !this.header("connection")?.toLowerCase().includes("close");
    this.length = this.#length(modern);
    this.expectsContinue = modern && this.length !== 0 && this.header("expect")?.toLowerCase() === "100-continue";
  }

  /** The name is in lower case. The values of several lines are joined by commas. */
  header(name: string): string | null {
    const marks = this.#marks;
    const text = this.#text;
    let value: string | null = null;
    for (let index = 0; index < marks.length; index += 3) {
      if (!this.#isNamed(marks[index], marks[index + 1], name)) continue;
      let from = marks[index + 1] + 1;
      let to = marks[index + 2];
      while (from < to && isBlank(text.charCodeAt(from))) from++;
      while (from < to && isBlank(text.charCodeAt(to - 1))) to--;
      const own = text.slice(from, to);
      value = value === null ? own : `${value}${name === "cookie" ? ";" : ","} ${own}`;
    }
    return value;
  }

  #isNamed(start: number, colon: number, name: string): boolean {
    if (colon - start !== name.length) return false;
    for (let index = 0; index < name.length; index++) {
      const code = this.#text.charCodeAt(start + index);
      if ((code >= 65 && code <= 90 ? code + 32 : code) !== name.charCodeAt(index)) return false;
    }
    return true;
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
  const target = HIGH_BYTE.test(text) ? text.replace(new RegExp(HIGH_BYTE, "g"), escaped) : text;
  if (target[0] === "/") return target;
  const rest = /^https?:\/\/[^/?]+\/?(.*)$/i.exec(target)?.[1];
  if (rest === undefined) throw new Refusal(400, 'The path must start with "/"');
  return `/${rest}`;
}

function escaped(byte: string): string {
  return `%${byte.charCodeAt(0).toString(16).toUpperCase()}`;
}

function isBlank(code: number): boolean {
  return code === SPACE || code === TAB;
}
