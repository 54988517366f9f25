import type { AdaptorTimer } from "../../../actors/definitions/adaptor.ts";
import { Repeater } from "../dialogs/repeater.ts";
import { responseTo } from "../message/content.ts";
import type { RequestMessage } from "../message/message.ts";
import type { Via } from "../message/via.ts";
import { TRYING_AFTER } from "../requests/inbound.ts";
import type { Stack } from "../stack.ts";
import { replyFlow } from "../transactions/server_transaction.ts";
import type { Flow } from "../transport/network.ts";

/** A request as it came from the network. */
export interface Arrival {
  readonly request: RequestMessage;
  readonly via: Via;
  readonly wire: string;
  readonly flow: Flow;
}

/**
 * A request that is another node's to answer. That node may die with it, and a sender that has had a 100, or is on a
 * connection, does not send it again. So this node does, until a response comes back through it.
 */
export class Errand {
  readonly #repeater: Repeater;
  readonly #trying: AdaptorTimer | null = null;
  #reassured = false;
  #underWay = false;

  constructor(
    private readonly stack: Stack,
    private readonly arrival: Arrival,
    private readonly deliver: () => Promise<void>,
    giveUp: () => void,
  ) {
    this.#repeater = new Repeater(stack, 2 * stack.config.t1, () => this.attempt(), giveUp);
    if (arrival.request.method !== "INVITE") return;
    this.#trying = stack.context.createTimer(() => this.#reassure());
    this.#trying.start(TRYING_AFTER);
  }

  attempt(): void {
    if (this.#underWay) return;
    this.#underWay = true;
    void this.deliver().then(() => this.#underWay = false);
  }

  /** The sender has sent it again. */
  repeated(): void {
    if (this.#reassured) this.#reassure();
  }

  stop(): void {
    this.#repeater.stop();
    this.#trying?.stop();
  }

  #reassure(): void {
    const { request, via, flow } = this.arrival;
    this.#reassured = true;
    this.stack.transmit(replyFlow(flow, via), responseTo(request, { status: 100 }, null).toWire(), null);
  }
}
