import type { AdaptorTimer } from "../../../actors/definitions/adaptor.ts";
import type { Payload } from "../message/content.ts";
import type { RequestMessage, ResponseMessage } from "../message/message.ts";
import { answerChallenge, type Credentials } from "../security/digest.ts";
import type { Dialog } from "./dialog.ts";
import { forkNamed, requestOn } from "./dialog_state.ts";
import { sameSession } from "./offer_answer.ts";

/** Times that a request is sent again after a 422 or a 491. */
const MOST_RETRIES = 5;

/** Whether, when and how one request of a dialog is sent again after a failure. */
export class Retries {
  /** The header that answers the challenge that it met. */
  authorization: [name: string, value: string] | null = null;
  /** The CSeq of each attempt that another node made. The responses to those never come here. */
  lost: readonly number[] = [];
  #count = 0;
  #delay: AdaptorTimer | null = null;

  constructor(private readonly dialog: Dialog, private readonly credentials: Credentials | null) {}

  /** Returns whether the failure has told us how to do better: it is a first challenge, or a 422. */
  learn(sent: RequestMessage, failure: ResponseMessage): boolean {
    const { dialog, credentials } = this;
    const { status } = failure;
    if (status === 422) return this.#count++ < MOST_RETRIES && dialog.timer.raise(failure);
    if ((status !== 401 && status !== 407) || credentials === null || this.authorization !== null) return false;
    this.authorization = answerChallenge(failure, sent.uri.text, credentials, dialog.stack.newToken());
    return this.authorization !== null;
  }

  /** RFC 3261 §14.1: after glare, the side that chose the Call-ID waits longer. It returns false if it has given up. */
  backOff(send: () => void): boolean {
    if (this.#count++ >= MOST_RETRIES) return false;
    const { state, stack: { context } } = this.dialog;
    const delay = state.role === "caller" ? 2100 + context.random() * 1900 : context.random() * 2000;
    (this.#delay = context.createTimer(send)).start(Math.round(delay / 10) * 10);
    return true;
  }

  /**
   * The peer may have accepted an INVITE that is lost, and hangs up if no ACK follows. One that it has no use for does
   * no harm. If the INVITE made no offer, the 2xx did, and the answer is our last description.
   */
  acknowledgeLost({ body }: Payload): void {
    const { dialog } = this;
    const fork = forkNamed(dialog.state, null);
    for (const sequence of fork === null ? [] : this.lost) {
      const answer = body === "" ? sameSession(dialog.state) : null;
      const { request, nextHop } = requestOn(dialog.state, fork!, "ACK", sequence, answer);
      dialog.outbound(request, nextHop).start();
    }
  }

  stop(): void {
    this.#delay?.stop();
  }
}
