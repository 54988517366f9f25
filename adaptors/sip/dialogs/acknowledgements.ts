import type { Payload } from "../message/content.ts";
import type { RequestMessage, ResponseMessage } from "../message/message.ts";
import { detached } from "../message/text.ts";
import type { Outbound } from "../requests/outbound.ts";
import type { Dialog } from "./dialog.ts";
import { type Fork, MOST_FORKS, requestOn } from "./dialog_state.ts";
import { noteMessage, refusalOfOffer } from "./offer_answer.ts";

/** What an ACK needs of its 2xx. */
type Accepted = Pick<ResponseMessage, "sequence" | "wireBody"> & { readonly to: { readonly tag: string | null } };

/** The ACKs for the 2xx responses to one INVITE (RFC 3261 §13.2.2.4). Each copy of a 2xx gets the same ACK again. */
export class Acknowledgements {
  /** By the peer's tag. It is null while the ACK waits for the service. */
  readonly #sent = new Map<string | null, Outbound | null>();
  /** The 2xx whose ACK waits for the service. */
  owed: { readonly fork: Fork; readonly response: Accepted } | null = null;

  constructor(
    private readonly dialog: Dialog,
    /** Whether the INVITE made the offer. */
    private readonly offered: boolean,
    private readonly authorization: readonly [name: string, value: string] | null,
  ) {}

  /** Returns whether the response is a copy of one that is known, or one fork too many. */
  repeat(response: ResponseMessage): boolean {
    this.#sent.get(response.to.tag)?.repeatAck();
    return this.#sent.has(response.to.tag) || this.#sent.size === MOST_FORKS;
  }

  owe(fork: Fork, response: Accepted): void {
    this.owed = { fork, response };
    this.#sent.set(detached(response.to.tag), null);
  }

  /** With no payload, an offer that the 2xx made is refused. */
  sendOwed(payload: Payload | null): void {
    if (this.owed === null) return;
    const { fork, response } = this.owed;
    this.owed = null;
    payload ??= fork.offer?.by === "remote" ? refusalOfOffer(response) : null;
    const ack = this.#send(fork, response, payload);
    this.dialog.journal?.acknowledged(response.sequence, payload, this.#sent.get(response.to.tag)!);
    noteMessage(this.dialog.state, fork, ack, "local");
  }

  /** Acknowledges a 2xx that nobody wants, and with `hangUp`, ends the dialog that it made. */
  turnDown(fork: Fork, response: ResponseMessage, hangUp: boolean): void {
    this.#send(fork, response, !this.offered && response.hasSdp ? refusalOfOffer(response) : null);
    if (!hangUp) return;
    const { request, nextHop } = requestOn(this.dialog.state, fork, "BYE", fork.localSequence + 1, null);
    this.dialog.outbound(request, nextHop).start();
  }

  #send(fork: Fork, response: Accepted, payload: Payload | null): RequestMessage {
    const { request, nextHop } = requestOn(this.dialog.state, fork, "ACK", response.sequence, payload);
    if (this.authorization !== null) request.fields.set(...this.authorization);
    const outbound = this.dialog.outbound(request, nextHop);
    this.#sent.set(response.to.tag, outbound);
    outbound.start();
    return request;
  }
}
