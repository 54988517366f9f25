// What the adaptor and its clients say to each other. docs/connector.md has the routes.

/**
 * What became of an event. With `handled`, a handler ran and none rolled back. With `resumed`, its delivery was
 * finished after a takeover, and how the handlers fared is not known.
 */
export type Outcome = "handled" | "unhandled" | "rolled-back" | "resumed";

/** The HTTP status of each refusal. */
export const STATUSES = {
  "invalid": 400,
  "unauthorized": 401,
  "no-route": 404,
  "out-of-sequence": 409,
  "ended": 410,
  "lost": 410,
  "too-large": 413,
  "unknown-event": 422,
  "busy": 503,
  "pending": 503,
} as const;

export type RefusalCode = keyof typeof STATUSES;

/** The body of a response. */
export interface Answer {
  readonly error?: { readonly code: RefusalCode; readonly message: string };
  readonly activity?: string;
  /** Seconds. */
  readonly idleTimeout?: number;
  readonly outcome?: Outcome;
  /** The URLs of the nodes that take new activities. */
  readonly nodes?: readonly string[];
}

export function refusal(code: RefusalCode, message: string): Answer {
  return { error: { code, message } };
}
