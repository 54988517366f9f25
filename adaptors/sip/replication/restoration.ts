import type { AdaptorActivity } from "../../../actors/definitions/adaptor.ts";
import { CeratopsError } from "../../../actors/errors.ts";
import { Acknowledgements } from "../dialogs/acknowledgements.ts";
import { Dialog } from "../dialogs/dialog.ts";
import { DialogRequest, type RequestOrder } from "../dialogs/dialog_request.ts";
import { forkNamed, requestOn } from "../dialogs/dialog_state.ts";
import { withdrawOffer } from "../dialogs/offer_answer.ts";
import { answerLeftover } from "../dialogs/screening.ts";
import { payloadOf } from "../message/content.ts";
import type { RequestMessage, ResponseMessage } from "../message/message.ts";
import { parseMessage } from "../message/parser.ts";
import type { Via } from "../message/via.ts";
import { Inbound } from "../requests/inbound.ts";
import { Reply } from "../requests/reply.ts";
import { flowOrClosed } from "../routing/flow_ref.ts";
import type { Stack } from "../stack.ts";
import { ClientTransaction } from "../transactions/client_transaction.ts";
import { serverKey, ServerTransaction } from "../transactions/server_transaction.ts";
import {
  DIALOG_FORMAT,
  type DialogImage,
  type InboundImage,
  payloadFrom,
  type ReplyImage,
  type RequestImage,
  type ResponseImage,
} from "./dialog_image.ts";
import { Journal } from "./journal.ts";

function read<M extends RequestMessage | ResponseMessage>(wire: string): { message: M; via: Via } {
  const parsed = parseMessage(wire, Infinity);
  if (parsed.message !== null) return { message: parsed.message as M, via: parsed.via };
  throw new CeratopsError("invalid", `Cannot read a message of a stored dialog: ${parsed.reason}`);
}

/**
 * Brings a stored dialog back, in two steps. Its requests that came in are there after the first, so that in the second
 * the other dialogs of the session find the causes of theirs.
 */
export class Restoration {
  readonly dialog: Dialog;
  readonly #received: [Inbound, InboundImage][] = [];

  constructor(
    private readonly stack: Stack,
    private readonly image: DialogImage,
    private readonly interrupted: boolean,
  ) {
    if (image.format !== DIALOG_FORMAT) {
      throw new CeratopsError(
        "invalid",
        `Cannot restore a dialog that a newer Ceratops stored, in format ${image.format}`,
      );
    }
    const dialog = this.dialog = new Dialog(stack, image.state);
    dialog.journal = new Journal(dialog);
    // Reliable provisional responses are not carried over.
    for (const fork of image.state.forks) Object.assign(fork, { remoteRseq: null, owedPracks: [], awaitedPrack: null });
    for (const each of image.received ?? []) this.#receive(each);
    stack.dialogs.set(image.state.id, dialog);
  }

  resume(activity: AdaptorActivity): void {
    const { dialog, image } = this;
    dialog.activity = activity;
    for (const [inbound] of this.#received) inbound.activity = inbound.fork === null ? null : activity;
    for (const [{ transaction }] of this.#received) if (transaction !== null) transaction.outlet = dialog.outlet;
    this.#repeatLastMessages();
    if (dialog.state.established) this.#carryOn();
    else this.#giveUp();
    dialog.closeIfDone();
    if (image.refreshedAt !== undefined) dialog.timer.resume(image.refreshedAt);
    dialog.subscriptions.watch();
  }

  #receive(image: InboundImage): void {
    const { stack, dialog } = this;
    const { message, via } = read<RequestMessage>(image.wire);
    const { method, uri, to } = message;
    const key = serverKey(message, via, method === "ACK" ? "INVITE" : method);
    // Its sender has tried again here, and that attempt has the transaction.
    if (method !== "ACK" && stack.servers.has(key)) return;
    const flow = flowOrClosed(stack.points, image.flow);
    const transaction = method === "ACK" ? null : ServerTransaction.of(stack, key, method, flow, via);
    const routing = { target: uri, routes: [], ours: null };
    const inbound = new Inbound(stack, key, message, via, flow, image.trusted, routing, transaction);
    inbound.dialog = dialog;
    inbound.claimed = true;
    inbound.cancelled = image.cancelled === true;
    inbound.repeatsOffer = image.repeatsOffer === true;
    inbound.referAlias = image.referAlias ?? null;
    if (to.tag !== null) inbound.fork = forkNamed(dialog.state, null)!.name;
    if (transaction !== null) dialog.answers.unanswered.add(inbound);
    this.#received.push([inbound, image]);
  }

  /** The node before may have died with them stored and not yet sent. */
  #repeatLastMessages(): void {
    const { stack, dialog, interrupted, image: { lastAck, lastResponse } } = this;
    const since = stack.context.now() - 64 * stack.config.t1;
    if (lastAck !== undefined && interrupted && lastAck.at > since) {
      const { sequence, payload, via } = lastAck;
      const fork = forkNamed(dialog.state, null)!;
      const { request, nextHop } = requestOn(dialog.state, fork, "ACK", sequence, payload && payloadFrom(payload));
      dialog.outbound(request, nextHop, { via }).start();
    }
    if (lastResponse !== undefined && lastResponse.at > since && !stack.servers.has(lastResponse.key)) {
      this.#respond(lastResponse, interrupted && !lastResponse.superseded);
    }
    dialog.journal!.inherit(this.image);
  }

  #respond({ key, wire, flow, port }: ResponseImage, send: boolean): [number, ServerTransaction] {
    const { stack } = this;
    const { message } = read<ResponseMessage>(wire);
    stack.servers.get(key)?.terminate();
    const transaction = new ServerTransaction(stack, key, message.method, flowOrClosed(stack.points, flow), port);
    transaction.outlet = this.dialog.outlet;
    if (send) transaction.respond(message);
    else transaction.recall(message);
    return [message.sequence, transaction];
  }

  #giveUp(): void {
    const { stack, dialog, image: { cancel, opening, replies } } = this;
    if (cancel !== undefined) {
      const { message, via } = read<RequestMessage>(cancel.wire);
      const known = flowOrClosed(stack.points, cancel.flow);
      const { transport, address, port } = known;
      const flow = known.open ? known : stack.points.listenerFor(transport, address)?.connect(address, port, address);
      if (flow !== undefined) new ClientTransaction(stack, via.branch, message, flow, null, dialog.outlet).start();
    }
    for (const [inbound] of this.#received) {
      inbound.dialog = null;
      dialog.answers.unanswered.delete(inbound);
      inbound.respond({ status: 503 });
    }
    for (const reply of replies ?? []) this.#reply(reply);
    if (opening !== undefined) new DialogRequest(dialog, orderOf(opening), true).refuse(408);
    dialog.endSession("lost");
  }

  #carryOn(): void {
    const { dialog, image } = this;
    const { state, answers, journal } = dialog;
    const fork = forkNamed(state, null)!;
    for (const each of image.unacknowledged ?? []) answers.awaitAck(...this.#respond(each, true));
    for (const { sequence, offer } of image.owed ?? []) {
      const acks = new Acknowledgements(dialog, offer === "", null);
      acks.owe(fork, { sequence, wireBody: offer, to: { tag: fork.remoteTag } });
      dialog.owedAcks.push(acks);
    }
    const asked = (image.asked ?? []).map((each) => this.#request(each));
    for (const [inbound, { had, doomed }] of this.#received) {
      if (doomed) inbound.respond({ status: 500 });
      else if (had) answerLeftover(dialog, inbound, true);
      else {
        journal!.fresh.add(inbound);
        inbound.fire();
      }
    }
    for (const reply of image.replies ?? []) this.#reply(reply);
    for (const start of asked) start();
  }

  /** Its responses go to the node that sent it, so it is sent anew. This returns what does that. */
  #request(image: RequestImage): () => void {
    const { dialog } = this;
    const { manual, quiet, lost } = image;
    const order = { ...orderOf(image), payload: payloadFrom(image.payload), cause: this.#cause(image.cause) };
    const request = new DialogRequest(dialog, { ...order, manual, quiet });
    for (const sequence of lost) withdrawOffer(dialog.state, forkNamed(dialog.state, null)!, `local ${sequence}`);
    // It keeps the dialog open meanwhile.
    dialog.requests.add(request);
    return () => {
      if (image.method !== "BYE") return request.takeOver(lost, image.cancelled);
      dialog.requests.delete(request);
      dialog.answers.sendBye(request);
    };
  }

  #reply(image: ReplyImage): void {
    const { stack, dialog } = this;
    const { message } = read<ResponseMessage>(image.wire);
    message.fields.replaceFirstItem("via", null);
    const branch = DialogRequest.finished(dialog, orderOf({ id: image.id, method: message.method }), image.opening);
    const cause = this.#cause(image.cause);
    const reply = new Reply(stack, branch, message, image.local, cause, dialog, image.fork);
    cause?.branches.add(branch);
    reply.fate = image.fate;
    // The cause's dialog may be resumed after this one.
    if (image.had) stack.context.createTimer(() => reply.conclude()).start(0);
    else reply.fireOn(dialog.activity);
    if (image.had) dialog.journal!.replies.set(reply, true);
  }

  #cause(id: string | null): Inbound | null {
    return this.stack.servers.get(id ?? "")?.inbound ?? null;
  }
}

function orderOf({ id, method }: { id: string; method: string }): RequestOrder {
  const payload = payloadOf();
  return { id, method, payload, course: null, fork: null, cause: null, credentials: null, manual: false, quiet: false };
}
