/** Why a call failed. With `unavailable`, no node gave a final answer in time. */
export type ConnectorErrorCode =
  | "invalid"
  | "unauthorized"
  | "out-of-sequence"
  | "ended"
  | "lost"
  | "too-large"
  | "unknown-event"
  | "unavailable";

/** A call of the connector failed. */
export class ConnectorError extends Error {
  override name = "ConnectorError";
  readonly code: ConnectorErrorCode;
  /** Whether the call may have taken effect all the same. If it is false, the event was not delivered. */
  readonly inDoubt: boolean;

  constructor(code: ConnectorErrorCode, message: string, options: ErrorOptions & { inDoubt?: boolean } = {}) {
    super(message, options);
    this.code = code;
    this.inDoubt = options.inDoubt ?? false;
  }
}
