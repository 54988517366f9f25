// A dialog as it is stored with its session. This is a stored format, and `DialogState` is part of it: a field may be
// added if a node that ignores it does no harm. Messages are wire text, flows are references, times are milliseconds
// since 1970, and a field that would be empty is left out.

import type { DialogState } from "../dialogs/dialog_state.ts";
import type { Payload } from "../message/content.ts";
import { HeaderList, keyOf } from "../message/header_list.ts";

export const DIALOG_FORMAT = 1;

export interface DialogImage {
  format: number;
  state: DialogState;
  /** When the session timer last began its interval. */
  refreshedAt?: number;
  /** The requests that have no final response, and the ACKs that the services have not had. */
  received?: InboundImage[];
  /** Our requests that have no final response. */
  asked?: RequestImage[];
  /** The final responses that are on their way through the services. */
  replies?: ReplyImage[];
  /** Our 2xx responses that have no ACK. */
  unacknowledged?: ResponseImage[];
  /** The 2xx responses whose ACK a service is to send, each with its body if that is an offer. */
  owed?: { sequence: number; offer: string }[];
  lastAck?: AckImage;
  lastResponse?: ResponseImage & { at: number; superseded?: true };
  /** For a dialog that we began and that has no answer: what cancels its INVITE, or the id of its other request. */
  cancel?: { wire: string; flow: string };
  opening?: { id: string; method: string };
}

export interface InboundImage {
  wire: string;
  flow: string;
  trusted: boolean;
  /** Whether the services have had it. */
  had: boolean;
  /** Whether it cannot go on: it began the dialog, or its 2xx waited for a PRACK. */
  doomed?: true;
  cancelled?: true;
  repeatsOffer?: true;
  referAlias?: string;
}

export interface PayloadImage {
  lines: string[];
  body: string;
}

export interface RequestImage {
  id: string;
  method: string;
  payload: PayloadImage;
  /** The id of the request that it relays. */
  cause: string | null;
  manual: boolean;
  quiet: boolean;
  cancelled: boolean;
  /** The CSeq of each attempt whose response goes to a node that no longer has the dialog. */
  lost: number[];
}

export interface ReplyImage {
  id: string;
  opening: boolean;
  wire: string;
  local: boolean;
  cause: string | null;
  fork: string | null;
  had: boolean;
  fate: "open" | "relayed" | "dropped";
}

/** A server transaction that has given its final response. */
export interface ResponseImage {
  key: string;
  wire: string;
  flow: string;
  /** The port in its request's Via. */
  port: number | null;
}

export interface AckImage {
  sequence: number;
  payload: PayloadImage | null;
  /** Null if it had not found its next hop. */
  via: string | null;
  at: number;
}

/** An answer to a challenge is enough to guess the password from, so none is stored. */
export function isStorable(key: string): boolean {
  return key !== "authorization" && key !== "proxy-authorization";
}

export function payloadImage({ fields, body }: Payload): PayloadImage {
  return { lines: fields.lines.filter((_, index) => isStorable(fields.keys[index])), body };
}

export function payloadFrom({ lines, body }: PayloadImage): Payload {
  const keys = lines.map((line) => keyOf(line.slice(0, line.indexOf(":")).trim())!);
  return { fields: new HeaderList(keys, lines), body };
}
