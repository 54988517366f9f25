import type { AdaptorCluster } from "ceratops";
import { messageOf } from "../../actors/errors.ts";
import type { Activities, Order } from "./activities.ts";
import { type Answer, refusal } from "./client/protocol.ts";
import type { Context, Reply } from "./context.ts";

/** Milliseconds after which a client is told to ask again. */
const ANSWER_WITHIN = 3000;
const MOST_WAITING = 10_000;

export type RelayMessage =
  | { readonly kind: "order"; readonly ticket: string; readonly order: Order }
  | { readonly kind: "answer"; readonly ticket: string; readonly answer: Answer };

/**
 * Takes an order to its activity, on whichever node that is, and brings the answer back. An order never creates an
 * activity, so however late or often it comes, no two nodes can each take it as new.
 */
export class Relay {
  readonly #waiting = new Map<string, Reply>();
  #tickets = 0;

  constructor(private readonly context: Context, private readonly activities: Activities) {}

  submit(order: Order): Promise<Answer> {
    if (this.#waiting.size >= MOST_WAITING) {
      return Promise.resolve(refusal("busy", `${MOST_WAITING} requests wait on this node already`));
    }
    return new Promise((resolve) => {
      const ticket = this.activities.prefix + ++this.#tickets;
      const deadline = this.context.createTimer(() => reply(refusal("pending", "The outcome is not known yet")));
      const reply: Reply = (answer) => {
        deadline.stop();
        this.#waiting.delete(ticket);
        resolve(answer);
      };
      deadline.start(ANSWER_WITHIN);
      this.#waiting.set(ticket, reply);
      if (this.activities.take(order, reply)) return;
      const { cluster } = this.context;
      if (cluster === null) return reply(this.#absent(order));
      this.#seek(cluster, order, ticket, reply).catch((error: unknown) => reply(refusal("pending", messageOf(error))));
    });
  }

  async #seek(cluster: AdaptorCluster, order: Order, ticket: string, reply: Reply): Promise<void> {
    const message: RelayMessage = { kind: "order", ticket, order };
    const home = parseInt(order.activity);
    const wasLive = home !== cluster.nodeId && cluster.isLive(home);
    if (await cluster.route(order.activity, message, { home })) return this.context.uses.usage.increment("forwarded");
    if (!wasLive || !isFirst(order)) return reply(this.#absent(order));
    // A client fires a lost first event again. A node that lives may be about to store it, so only that node can tell.
    if (cluster.isLive(home)) cluster.send(home, message);
    else await this.#seek(cluster, order, ticket, reply);
  }

  /** The answer if neither the store nor the node that created the activity has it. */
  #absent(order: Order): Answer {
    if (order.verb === "end") return {};
    if (order.activity.startsWith(this.activities.prefix)) return refusal("ended", "The activity has ended");
    return isFirst(order)
      ? refusal("lost", "The activity's node has gone, and stored nothing of it")
      : refusal("ended", "The activity has ended, or was not replicated and its node has gone");
  }

  received(message: RelayMessage, from: number): void {
    const { ticket } = message;
    if (message.kind === "answer") {
      const { answer } = message;
      // An order can arrive twice, and the second may find the node less busy.
      const doubtful = answer.error?.code === "busy" ? refusal("pending", answer.error.message) : null;
      return this.#waiting.get(ticket)?.(doubtful ?? answer);
    }
    const reply: Reply = (answer) => this.context.cluster!.send(from, { kind: "answer", ticket, answer });
    if (!this.activities.take(message.order, reply)) reply(this.#absent(message.order));
  }

  close(): void {
    for (const reply of this.#waiting.values()) reply(refusal("pending", "The adaptor entity has stopped"));
  }
}

function isFirst(order: Order): boolean {
  return order.verb === "fire" && order.number === 1;
}
