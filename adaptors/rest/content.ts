// The headers and the body of a message, in either direction.

import { CeratopsError } from "ceratops";

export type HeaderList = readonly (readonly [name: string, value: string])[];

/** What a message carries, ready to be written. */
export interface Content {
  /** With `Content-Type`, and with nothing about framing. */
  readonly headers: HeaderList;
  readonly body: string | Uint8Array<ArrayBuffer>;
}

/** A body that is not what its `Content-Type` says, or is in a character set that is not known. */
export class UnreadableBody extends Error {
  constructor(message: string, readonly unsupported = false) {
    super(message);
  }
}

const JSON_TYPE = /^application\/(?:.+\+)?json$/;
const FORM_TYPE = "application/x-www-form-urlencoded";
const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;
/** RFC 9110 §5.5. A line break here would begin another header. */
const FIELD_VALUE = /^[\t\x20-\x7e\x80-\xff]*$/;
const FRAMING = /^(?:connection|content-length|expect|host|keep-alive|te|trailer|transfer-encoding|upgrade)$/;
const AS_JSON: HeaderList = [["content-type", "application/json"]];
const AS_TEXT: HeaderList = [["content-type", "text/plain; charset=utf-8"]];
const AS_FORM: HeaderList = [["content-type", FORM_TYPE]];
const AS_BYTES: HeaderList = [["content-type", "application/octet-stream"]];
const NO_CONTENT: Content = { headers: [], body: "" };
const UTF8 = new TextDecoder("utf-8", { fatal: true });

export function mediaTypeOf(contentType: string | null): string | null {
  return contentType === null ? null : contentType.split(";", 1)[0].trim().toLowerCase();
}

export function isJson(mediaType: string | null): boolean {
  return mediaType !== null && JSON_TYPE.test(mediaType);
}

/** Undefined if it is empty, and otherwise a value for JSON, a string for text, `URLSearchParams`, or the bytes. */
export function readBody(bytes: Uint8Array, contentType: string | null): unknown {
  if (bytes.length === 0) return undefined;
  const type = mediaTypeOf(contentType);
  if (type === FORM_TYPE) return new URLSearchParams(textOf(bytes, contentType!));
  if (!isJson(type)) return type?.startsWith("text/") ? textOf(bytes, contentType!) : bytes;
  const text = textOf(bytes, contentType!);
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new UnreadableBody(`is not JSON: ${(error as Error).message}`);
  }
}

function textOf(bytes: Uint8Array, contentType: string): string {
  const charset = /;\s*charset\s*=\s*"?([\w.:-]+)/i.exec(contentType)?.[1];
  let decoder = UTF8;
  try {
    if (charset !== undefined) decoder = new TextDecoder(charset, { fatal: true });
  } catch {
    throw new UnreadableBody(`is in the character set ${charset}, which is not supported`, true);
  }
  try {
    return decoder.decode(bytes);
  } catch {
    throw new UnreadableBody(`is not valid ${decoder.encoding}`);
  }
}

/** Checks the headers and copies the body, so that what is sent at commit is what was given. Later headers win. */
export function contentOf(body: unknown, ...given: (Readonly<Record<string, string>> | undefined)[]): Content {
  let headers: Map<string, string> | null = null;
  for (const each of given) {
    for (const name in each) (headers ??= new Map()).set(name.toLowerCase(), checkHeader(name, each[name]));
  }
  const content = written(body, mediaTypeOf(headers?.get("content-type") ?? null));
  return headers === null ? content : { headers: [...new Map([...content.headers, ...headers])], body: content.body };
}

function checkHeader(name: string, value: unknown): string {
  const refuse = (problem: string): never => {
    throw new CeratopsError("invalid", `Cannot send the header ${JSON.stringify(name)}: ${problem}`);
  };
  if (!TOKEN.test(name)) refuse("that is not the name of a header");
  if (FRAMING.test(name.toLowerCase())) refuse("the adaptor sets it");
  if (typeof value === "string" && FIELD_VALUE.test(value)) return value;
  return refuse("its value must be Latin-1 text with no control character. Encode it, as with encodeURIComponent");
}

function written(body: unknown, type: string | null): Content {
  if (body === undefined) return NO_CONTENT;
  if (body instanceof Uint8Array) return { headers: AS_BYTES, body: new Uint8Array(body) };
  if (body instanceof URLSearchParams) return { headers: AS_FORM, body: body.toString() };
  if (typeof body === "string" && !isJson(type)) return { headers: AS_TEXT, body };
  if (type === FORM_TYPE && typeof body === "object" && body !== null) return { headers: AS_FORM, body: formOf(body) };
  const text: string | undefined = JSON.stringify(body);
  if (text === undefined) throw new CeratopsError("invalid", `Cannot send a ${typeof body} as a body`);
  return { headers: AS_JSON, body: text };
}

/** A query or a form. A list gives its name once for each item. */
export function formOf(fields: object): string {
  const pairs = Object.entries(fields).flatMap(([name, value]) => [value].flat().map((item) => [name, item]));
  return new URLSearchParams(pairs.filter(([, item]) => item !== undefined && item !== null)).toString();
}
