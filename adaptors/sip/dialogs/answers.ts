import { type Answer, responseTo } from "../message/content.ts";
import { hostPort } from "../message/host.ts";
import type { ResponseMessage } from "../message/message.ts";
import { ALLOWED } from "../requests/capabilities.ts";
import type { Inbound } from "../requests/inbound.ts";
import type { ServerTransaction } from "../transactions/server_transaction.ts";
import type { Dialog } from "./dialog.ts";
import type { DialogRequest } from "./dialog_request.ts";
import { type Fork, forkNamed, MOST_FORKS, newFork, recordedRoutes, TARGET_REFRESH } from "./dialog_state.ts";
import { noteMessage, withdrawOffer } from "./offer_answer.ts";
import { Repeater } from "./repeater.ts";

/** A reliable provisional response that has no PRACK yet. Only the first of the queue has been sent. */
interface Provisional {
  readonly inbound: Inbound;
  readonly fork: Fork;
  readonly response: ResponseMessage;
  repeater: Repeater | null;
}

/** The answering side of a dialog: its responses, and their repeats until an ACK or a PRACK comes. */
export class Answers {
  /** The request that began the dialog, until its final response. */
  opening: Inbound | null = null;
  readonly unanswered = new Set<Inbound>();
  /** The 2xx responses that have no ACK yet, by CSeq. */
  readonly #unacknowledged = new Map<
    number,
    { readonly transaction: ServerTransaction; readonly repeater: Repeater }
  >();
  #provisionals: Provisional[] = [];
  /** A 2xx that waits for a PRACK. */
  #held: (() => void) | null = null;
  /** A BYE that waits for an ACK. */
  heldBye: DialogRequest | null = null;

  constructor(private readonly dialog: Dialog) {}

  get busy(): boolean {
    return this.unanswered.size > 0 || this.#unacknowledged.size > 0;
  }

  get hasInvite(): boolean {
    for (const inbound of this.unanswered) if (inbound.method === "INVITE") return true;
    return false;
  }

  /** The early dialog of this name, made from the opening request if it is new (RFC 3261 §12.1.1). */
  obtainFork(name: string | null): Fork | null {
    const { state } = this.dialog;
    const known = forkNamed(state, name ?? "");
    if (known !== null || this.opening === null) return known;
    const { message, flow } = this.opening;
    const fork = newFork({
      name: name ?? "",
      localTag: state.forksMade++ === 0 ? state.id : `${state.id}.${state.forksMade}`,
      remoteTag: message.from.tag,
      // RFC 2543 let a caller leave Contact out.
      target: message.contact?.text ?? `sip:${hostPort(flow.address, flow.port)}`,
      routes: recordedRoutes(message),
      remoteSequence: message.sequence,
    });
    noteMessage(state, fork, message, "remote");
    state.forks = [...state.forks.slice(1 - MOST_FORKS), fork];
    return fork;
  }

  /** Sends a provisional or a 2xx response. */
  send(inbound: Inbound, answer: Answer, forkName: string | null, reliable: boolean): void {
    const { dialog } = this;
    const { message: request } = inbound;
    const opening = inbound === this.opening;
    if (inbound.accepting) return;
    const fork = opening ? this.obtainFork(forkName) : forkNamed(dialog.state, inbound.fork);
    const response = responseTo(request, answer, fork?.localTag ?? null);
    const { fields } = response;
    if (opening) fields.take(request.fields, (key) => key === "record-route");
    if ((opening || TARGET_REFRESH.has(request.method)) && !fields.has("contact")) {
      fields.append("Contact", dialog.contactFor(inbound.flow));
    }
    if (fork === null) return inbound.send(response);
    if (answer.status >= 200) return this.#accept(inbound, fork, response);

    const required = request.fields.lists("require", "100rel");
    if (request.method !== "INVITE" || !(required || (reliable && request.fields.lists("supported", "100rel")))) {
      return inbound.send(response);
    }
    if (this.#provisionals.length === MOST_FORKS) return;
    fields.append("Require", "100rel").append("RSeq", String(++fork.localRseq));
    this.#provisionals.push({ inbound, fork, response, repeater: null });
    if (this.#provisionals.length === 1) this.#sendNextProvisional();
  }

  #accept(inbound: Inbound, fork: Fork, response: ResponseMessage): void {
    const { dialog } = this;
    const { state } = dialog;
    const { method, sequence, contact } = inbound.message;
    // RFC 3262 §3: the 2xx waits until each provisional response with a description has been acknowledged.
    inbound.accepting = method === "INVITE" &&
      this.#provisionals.some((each) => each.fork === fork && each.response.hasSdp);
    if (inbound.accepting) {
      this.#held = () => this.#accept(inbound, fork, response);
      return;
    }
    const opening = inbound === this.opening;
    if (opening) dialog.establish(fork, method);
    else if (TARGET_REFRESH.has(method) && contact !== null) dialog.moveTarget(fork, inbound);
    if (method === "INVITE" || method === "UPDATE") dialog.timer.answer(inbound.message, response.fields);
    noteMessage(state, fork, response, "local");
    dialog.subscriptions.answered(inbound.message, response.status, response);
    if (method === "INVITE") {
      if (!response.fields.has("allow")) response.fields.append("Allow", ALLOWED);
      this.awaitAck(sequence, inbound.transaction!);
    }
    inbound.send(response);
  }

  /** RFC 3261 §13.3.1.4: a 2xx is repeated on every transport, since a hop further on may be UDP. */
  awaitAck(sequence: number, transaction: ServerTransaction): void {
    const { dialog } = this;
    const giveUp = (): void => {
      dialog.hangUp("no-ack");
      this.acknowledge(sequence);
      dialog.closeIfDone();
    };
    const repeater = new Repeater(dialog.stack, dialog.stack.config.t2, () => transaction.repeat(), giveUp);
    this.#unacknowledged.set(sequence, { transaction, repeater });
  }

  awaitingAck(): ServerTransaction[] {
    return Array.from(this.#unacknowledged.values(), ({ transaction }) => transaction);
  }

  #sendNextProvisional(): void {
    const [next] = this.#provisionals;
    if (next === undefined) return;
    const { inbound, fork, response } = next;
    fork.awaitedPrack = `${response.rseq} ${response.sequence} INVITE`;
    noteMessage(this.dialog.state, fork, response, "local");
    inbound.send(response);
    const giveUp = (): void => inbound.respond({ status: 504, reason: "No PRACK" });
    next.repeater = new Repeater(this.dialog.stack, Infinity, () => inbound.transaction!.respond(response), giveUp);
  }

  /** Returns whether a PRACK matches the response that waits for one. */
  matchPrack(fork: Fork, rack: string): boolean {
    if (rack.split(/[ \t]+/).map((part) => part.replace(/^0+(?=\d)/, "")).join(" ") !== fork.awaitedPrack) return false;
    fork.awaitedPrack = null;
    if (this.#provisionals[0]?.fork === fork) this.#provisionals[0].repeater?.stop();
    return true;
  }

  /** What waited for a PRACK goes out once that has been answered, so that the peer sees them in order. */
  #prackAnswered(): void {
    const [first] = this.#provisionals;
    if (first === undefined || first.fork.awaitedPrack !== null) return;
    this.#provisionals.shift();
    this.#sendNextProvisional();
    const held = this.#held;
    this.#held = null;
    held?.();
  }

  /** Returns whether this is the first ACK of a 2xx. It shows that each earlier 2xx has arrived too. */
  acknowledge(sequence: number): boolean {
    const first = this.#unacknowledged.has(sequence);
    for (const [each, { repeater }] of first ? this.#unacknowledged : []) {
      if (each > sequence) break;
      repeater.stop();
      this.#unacknowledged.delete(each);
    }
    const waiting = this.heldBye;
    if (this.#unacknowledged.size === 0 && waiting !== null) {
      this.heldBye = null;
      waiting.start();
    }
    return first;
  }

  /** RFC 3261 §15: a callee sends no BYE until its 2xx has been acknowledged, or has timed out. */
  sendBye(bye: DialogRequest): void {
    if (this.#unacknowledged.size === 0) bye.start();
    else this.heldBye = bye;
  }

  /** Stops waiting for ACKs, and drops a BYE that waited for one. */
  forgetAcks(): void {
    this.heldBye = null;
    for (const sequence of this.#unacknowledged.keys()) this.acknowledge(sequence);
  }

  /** The dialog has gone to another node. */
  release(): void {
    this.forgetAcks();
    this.#provisionals[0]?.repeater?.stop();
    for (const inbound of this.unanswered) inbound.release();
    this.unanswered.clear();
    this.opening = null;
  }

  /** A request has its final response, from here or from elsewhere. */
  finished(inbound: Inbound, status: number): void {
    const { dialog } = this;
    const { state } = dialog;
    const opening = inbound === this.opening;
    this.unanswered.delete(inbound);
    dialog.journal?.answered(inbound.transaction!);
    if (opening) this.opening = null;
    if (inbound.method === "INVITE" && this.#provisionals[0]?.inbound === inbound) {
      this.#provisionals[0].repeater?.stop();
      this.#provisionals = [];
      this.#held = null;
    }
    // A 2xx that did not establish this dialog came from a branch that the request was also forwarded on.
    const failed = status >= 300 || (opening && !state.established);
    if (failed) {
      for (const fork of state.forks) withdrawOffer(state, fork, `remote ${inbound.message.sequence}`);
      dialog.subscriptions.answered(inbound.message, Math.max(status, 300), null);
      if (opening) dialog.endSession("failed");
    }
    if (inbound.method === "PRACK") this.#prackAnswered();
    dialog.closeIfDone();
  }
}
