// A dialog's image holds only what another node could use, so that a step which changes none of that costs no write.

import type { Dialog } from "../dialogs/dialog.ts";
import { type DialogState, newState } from "../dialogs/dialog_state.ts";
import { isEchoed } from "../message/content.ts";
import { HeaderList } from "../message/header_list.ts";
import type { Message } from "../message/message.ts";
import type { Inbound } from "../requests/inbound.ts";
import type { Reply } from "../requests/reply.ts";
import { flowRef } from "../routing/flow_ref.ts";
import { DIALOG_FORMAT, type DialogImage, type InboundImage, isStorable, type ReplyImage } from "./dialog_image.ts";

export function imageOf(dialog: Dialog): DialogImage {
  const { state, answers, journal } = dialog;
  const image: DialogImage = { format: DIALOG_FORMAT, state: storedState(dialog) };
  const { fresh, replies, lastAck, lastResponse } = journal!;
  if (lastResponse !== undefined) image.lastResponse = lastResponse;
  if (replies.size > 0) image.replies = [...replies].map(([reply, had]) => replyImage(reply, had));
  if (dialog.closed) return image;
  if (!state.established) return withOpening(image, dialog);

  if (state.timer !== null && state.session === "confirmed") image.refreshedAt = dialog.timer.refreshedAt;
  if (lastAck !== undefined) image.lastAck = lastAck;
  for (const inbound of fresh) if (inbound.transaction === null) (image.received ??= []).push(inboundImage(inbound));
  for (const inbound of answers.unanswered) (image.received ??= []).push(inboundImage(inbound));
  for (const request of dialog.requests) if (!request.opening) (image.asked ??= []).push(request.image());
  if (answers.heldBye !== null) (image.asked ??= []).push(answers.heldBye.image());
  for (const transaction of answers.awaitingAck()) (image.unacknowledged ??= []).push(transaction.image());
  for (const { owed } of dialog.owedAcks) {
    if (owed === null) continue;
    const offer = owed.fork.offer?.by === "remote" ? owed.response.wireBody : "";
    (image.owed ??= []).push({ sequence: owed.response.sequence, offer });
  }
  return image;
}

function storedState({ state, closed }: Dialog): DialogState {
  const { id, role, callId, local, remote, secure, flow, session } = state;
  if (closed) return { ...newState({ id, role, callId, local: "", remote: "", secure, flow: null }, ""), session };
  if (!state.established) return { ...newState({ id, role, callId, local, remote, secure, flow }, ""), session };
  return session === "ended" ? { ...state, localSdp: null, remoteOrigin: null } : state;
}

/** A dialog that is not established cannot go on elsewhere. It keeps what lets the peer be told. */
function withOpening(image: DialogImage, { answers: { opening }, requests, stack }: Dialog): DialogImage {
  if (opening !== null) {
    const { message, flow, trusted } = opening;
    const wire = message.withFields(new HeaderList().take(message.fields, isEchoed), "").toWire();
    image.received = [{ wire, flow: flowRef(stack.points, flow, "!"), trusted, had: true, doomed: true }];
  }
  for (const request of requests) {
    if (!request.opening) continue;
    const cancel = request.cancellation();
    if (cancel !== null) image.cancel = { wire: cancel.wire, flow: flowRef(stack.points, cancel.flow, "!") };
    else if (request.method !== "INVITE") image.opening = { id: request.id, method: request.method };
  }
  return image;
}

function wireOf(message: Message & { withFields(fields: HeaderList): Message }): string {
  const { fields } = message;
  return (fields.keys.every(isStorable) ? message : message.withFields(new HeaderList().take(fields, isStorable)))
    .toWire();
}

function inboundImage(inbound: Inbound): InboundImage {
  const { stack, message, flow, trusted, dialog, referAlias } = inbound;
  const had = !dialog!.journal!.fresh.has(inbound);
  const image: InboundImage = { wire: wireOf(message), flow: flowRef(stack.points, flow, "!"), trusted, had };
  if (inbound.accepting) image.doomed = true;
  if (inbound.cancelled) image.cancelled = true;
  if (inbound.repeatsOffer) image.repeatsOffer = true;
  if (referAlias !== null) image.referAlias = referAlias;
  return image;
}

function replyImage({ branch, message, local, cause, fork, fate }: Reply, had: boolean): ReplyImage {
  // Our own Via has been taken off, and a message cannot be read without one.
  const whole = message.withFields(message.fields.copy().prepend("Via", "SIP/2.0/UDP invalid"));
  const opening = branch.opening === true;
  return { id: branch.id, opening, wire: whole.toWire(), local, cause: cause?.id ?? null, fork, had, fate };
}
