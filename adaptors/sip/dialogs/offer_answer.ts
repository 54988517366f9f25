// Follows the offers and answers of RFC 3264 through a dialog, as RFC 6337 §2 lays them out.

import { type Payload, payloadOf } from "../message/content.ts";
import { type Message, ResponseMessage } from "../message/message.ts";
import { bytesOf } from "../message/text.ts";
import type { DialogState, Fork } from "./dialog_state.ts";

const NEGOTIATING: ReadonlySet<string> = new Set(["INVITE", "UPDATE", "PRACK", "ACK"]);

export function originOf(message: Message): string | null {
  return /^o=[^\r\n]*/m.exec(message.wireBody)?.[0] ?? null;
}

/** Notes a message that one side sent on a fork. */
export function noteMessage(state: DialogState, fork: Fork, message: Message, by: "local" | "remote"): void {
  if (!NEGOTIATING.has(message.method)) return;
  const status = message instanceof ResponseMessage ? message.status : null;
  const requester = status === null ? by : by === "local" ? "remote" : "local";
  const transaction = `${requester} ${message.sequence}`;
  const { offer } = fork;
  if (by === "remote" && message.fields.has("allow")) state.peerAllowsUpdate = message.fields.lists("allow", "update");
  if (status !== null && status >= 300) return withdrawOffer(state, fork, transaction);
  if (!message.hasSdp) {
    // An offer cannot outlive its transaction, whatever the other side failed to send.
    const last = message.method === "ACK" || (status !== null && status >= 200 && offer?.by !== by);
    if (last && offer?.transaction === transaction) fork.offer = null;
    return;
  }

  const before = { localSdp: state.localSdp, remoteOrigin: state.remoteOrigin };
  if (by === "local") state.localSdp = { type: message.fields.get("content-type")!, body: message.wireBody };
  else state.remoteOrigin = originOf(message);
  // A description in an unreliable provisional response is only a preview.
  if (message instanceof ResponseMessage && message.status < 200 && message.rseq === null) return;
  if (status !== null && fork.settled === transaction) return;
  if (offer !== null && offer.by !== by) {
    if (message.method === "INVITE" || message.method === "PRACK" && status === null) fork.settled = offer.transaction;
    fork.offer = null;
  } else if (message.method !== "ACK" && (status === null || message.method === "INVITE")) {
    fork.offer = { by, transaction, before };
  }
}

/** RFC 3261 §14.1: the transaction of an offer has failed, so the session is as if there had been none. */
export function withdrawOffer(state: DialogState, fork: Fork, transaction: string): void {
  if (fork.offer?.transaction !== transaction) return;
  Object.assign(state, fork.offer.before);
  fork.offer = null;
}

/** Our last description again, or nothing if we have sent none. */
export function sameSession({ localSdp }: DialogState): Payload {
  return payloadOf(localSdp === null ? {} : { body: bytesOf(localSdp.body), contentType: localSdp.type });
}

/** RFC 3261 §13.2.2.4: an offer in a 2xx needs a valid answer even if a BYE follows. This one refuses every stream. */
export function refusalOfOffer(offer: Pick<Message, "wireBody">): Payload {
  const streams = [...offer.wireBody.matchAll(/^m=([!-~]+) [\d/]+ ([ -~]+)/gm)].map(([, media, rest]) =>
    `m=${media} 0 ${rest}`
  );
  const body = ["v=0", "o=- 0 0 IN IP4 0.0.0.0", "s=-", "c=IN IP4 0.0.0.0", "t=0 0", ...streams, ""].join("\r\n");
  return payloadOf({ body, contentType: "application/sdp" });
}
