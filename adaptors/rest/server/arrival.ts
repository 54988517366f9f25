import { type Content, contentOf } from "../content.ts";

/** A response, ready to be written. */
export interface Reply {
  readonly status: number;
  readonly content: Content;
}

/** A whole request, from a connection of the entity's own or from the node's shared port. */
export interface Arrival {
  readonly method: string;
  /** The path and the query. */
  readonly target: string;
  readonly address: string | null;
  readonly body: Uint8Array;
  /** The name is in lower case. */
  header(name: string): string | null;
  /** Called once. */
  reply(reply: Reply): void;
}

/** A request that is not read to its end. */
export class Refusal extends Error {
  constructor(readonly status: number, message: string) {
    super(message);
  }
}

export const NO_BODY: Uint8Array = new Uint8Array(0);

/** One of the adaptor's own responses. */
export function errorReply(status: number, error: string, more: { field?: string; allow?: string } = {}): Reply {
  const { field, allow } = more;
  const headers: Record<string, string> = status === 503 ? { "retry-after": "1" } : allow ? { allow } : {};
  return { status, content: contentOf({ error, field }, headers) };
}

export function tooLarge(limit: number): Refusal {
  return new Refusal(413, `The body is longer than ${limit} bytes`);
}

/** RFC 9110 §6.4.1. */
export function hasNoContent(status: number): boolean {
  return status === 204 || status === 205 || status === 304;
}
