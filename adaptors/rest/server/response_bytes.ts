import { Buffer } from "node:buffer";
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

let dateSecond = 0;
let dateText = "";

function dateOf(now: number): string {
  const second = Math.floor(now / 1000);
  if (second !== dateSecond) [dateSecond, dateText] = [second, new Date(now).toUTCString()];
  return dateText;
}

/** A response as HTTP/1.1 has it. The answer to HEAD tells the length of a body that it leaves out. */
export function responseBytes({ status, content }: Reply, now: number, headOnly: boolean, closes: boolean): Uint8Array {
  const { headers, body } = content;
  const size = typeof body === "string" ? Buffer.byteLength(body) : body.length;
  let head = `HTTP/1.1 ${status} ${REASONS[status] ?? ""}\r\n`;
  let dated = false;
  for (const [name, value] of headers) {
    head += `${name}: ${value}\r\n`;
    dated ||= name === "date";
  }
  if (!dated) head += `date: ${dateOf(now)}\r\n`;
  if (status !== 204 && status !== 304) head += `content-length: ${size}\r\n`;
  head += closes ? "connection: close\r\n\r\n" : "\r\n";
  if (headOnly) return Buffer.from(head, "latin1");
  if (typeof body === "string" && size === body.length) return Buffer.from(head + body, "latin1");
  return Buffer.concat([Buffer.from(head, "latin1"), typeof body === "string" ? Buffer.from(body) : body]);
}
