import { Buffer } from "node:buffer";
import type { HeaderList } from "../content.ts";
import type { Reply } from "./arrival.ts";

/** RFC 9112 §4 lets the others go without. */
const REASONS: Readonly<Record<number, string>> = {
  200: "OK",
  201: "Created",
  202: "Accepted",
  204: "No Content",
  400: "Bad Request",
  401: "Unauthorized",
  403: "Forbidden",
  404: "Not Found",
  405: "Method Not Allowed",
  408: "Request Timeout",
  409: "Conflict",
  413: "Content Too Large",
  415: "Unsupported Media Type",
  500: "Internal Server Error",
  503: "Service Unavailable",
  504: "Gateway Timeout",
};
/** Bytes that are kept for a connection's responses. A longer one gets memory of its own. */
const ROOM = 1024;
const NOT_ASCII = /[\x80-\uffff]/;

/** Writes the responses of one connection as HTTP/1.1 has them. Most begin as the last one did, so that part stays. */
export class ResponseBytes {
  readonly #room = new Uint8Array(ROOM);
  #status = 0;
  #headers: HeaderList | null = null;
  #second = 0;
  #size = 0;
  #head = "";
  #written: Uint8Array | null = null;

  /** They are good until the next call. The answer to HEAD tells the length of a body that it leaves out. */
  of({ status, content: { headers, body } }: Reply, now: number, headOnly: boolean, closes: boolean): Uint8Array {
    const bytes = typeof body === "string" && (body.length > ROOM || NOT_ASCII.test(body)) ? Buffer.from(body) : body;
    const second = Math.floor(now / 1000);
    const size = bytes.length;
    const isPlain = !headOnly && !closes;
    if (
      !isPlain || status !== this.#status || headers !== this.#headers || second !== this.#second || size !== this.#size
    ) {
      this.#head = headOf(status, headers, now, size, closes);
      [this.#status, this.#headers, this.#second, this.#size] = [isPlain ? status : 0, headers, second, size];
      this.#written = null;
    }
    const head = this.#head;
    let output = this.#written;
    if (output === null) {
      const length = head.length + (headOnly ? 0 : size);
      output = length > ROOM ? new Uint8Array(length) : this.#written = this.#room.subarray(0, length);
      put(head, output, 0);
    }
    if (headOnly) return output;
    if (typeof bytes === "string") put(bytes, output, head.length);
    else output.set(bytes, head.length);
    return output;
  }
}

function headOf(status: number, headers: HeaderList, now: number, size: number, closes: boolean): string {
  let head = `HTTP/1.1 ${status} ${REASONS[status] ?? ""}\r\n`;
  for (const [name, value] of headers) head += `${name}: ${value}\r\n`;
  if (!headers.some(([name]) => name === "date")) head += `date: ${dateOf(now)}\r\n`;
  if (status !== 204 && status !== 304) head += `content-length: ${size}\r\n`;
  return head + (closes ? "connection: close\r\n\r\n" : "\r\n");
}

let dateSecond = 0;
let dateText = "";

function dateOf(now: number): string {
  const second = Math.floor(now / 1000);
  if (second !== dateSecond) [dateSecond, dateText] = [second, new Date(now).toUTCString()];
  return dateText;
}

/** For short Latin-1 text, this is faster than a call into the runtime. */
function put(text: string, output: Uint8Array, at: number): void {
  for (let index = 0; index < text.length; index++) output[at + index] = text.charCodeAt(index);
}
