import type { Dialog } from "../dialogs/dialog.ts";
import type { Payload } from "../message/content.ts";
import type { Inbound } from "../requests/inbound.ts";
import type { Outbound } from "../requests/outbound.ts";
import type { Reply } from "../requests/reply.ts";
import type { ServerTransaction } from "../transactions/server_transaction.ts";
import { type DialogImage, payloadImage } from "./dialog_image.ts";

/** What a replicated dialog notes of its messages only so that another node could carry on. */
export class Journal {
  /** The requests that have been fired, and that no handler has had. */
  readonly fresh = new Set<Inbound>();
  /** The final responses that have not been concluded, and whether a handler has had each. */
  readonly replies = new Map<Reply, boolean>();
  lastAck: DialogImage["lastAck"];
  lastResponse: DialogImage["lastResponse"];
  /** Whether each of those has been given to the network. */
  #left = { ack: false, response: false };

  constructor(private readonly dialog: Dialog) {}

  /** A handler has had the request or the response, or none wanted it. */
  had(message: Inbound | Reply): void {
    if (this.replies.has(message as Reply)) this.replies.set(message as Reply, true);
    else this.fresh.delete(message as Inbound);
  }

  acknowledged(sequence: number, payload: Payload | null, outbound: Outbound): void {
    const at = this.dialog.stack.context.now();
    const ack = this.lastAck = { sequence, payload: payload && payloadImage(payload), via: outbound.via, at };
    this.#left.ack = false;
    this.dialog.outlet?.send(() => this.#left.ack = this.lastAck === ack);
  }

  /** A 2xx to an INVITE is kept by `Answers` instead, until its ACK. */
  answered(transaction: ServerTransaction): void {
    const image = transaction.state === "completed" ? transaction.image() : null;
    const response = this.lastResponse = image === null ? undefined : { ...image, at: this.dialog.stack.context.now() };
    this.#left.response = false;
    if (response !== undefined) this.dialog.outlet?.send(() => this.#left.response = this.lastResponse === response);
  }

  /** Another transaction begins, so what has left before it need not be sent again. */
  movedOn(): void {
    if (this.#left.ack) this.lastAck = undefined;
    if (this.#left.response && this.lastResponse !== undefined) this.lastResponse.superseded = true;
  }

  /** Takes over from the node before. Whatever needed sending again has been. */
  inherit({ lastAck, lastResponse }: DialogImage): void {
    this.lastAck = lastAck;
    this.lastResponse = lastResponse;
    this.dialog.outlet?.send(() => {
      this.#left = { ack: this.lastAck === lastAck, response: this.lastResponse === lastResponse };
    });
  }
}
