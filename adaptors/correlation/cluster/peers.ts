import type { AdaptorCluster, AdaptorContext, AdaptorTimer } from "../../../actors/definitions/adaptor.ts";
import { CorrelationError } from "../api.ts";
import type { Answer, Question } from "./questions.ts";

export type Message =
  | { readonly kind: "hello" | "here" | "bye" }
  | { readonly kind: "ask"; readonly ticket: string; readonly question: Question }
  | { readonly kind: "answer"; readonly ticket: string; readonly answer: Answer };

/** The activity that an entity has while it takes part. */
export function presenceOf(node: number): string {
  return `node-${node}`;
}

/** The id of a runtime that is no node, as in the test kit. */
const LONE_NODE = 101;
/** Milliseconds. */
const [FIRST_REPEAT, LONGEST_REPEAT, GREETING] = [100, 400, 1000];
/** Questions that may wait for one node. */
const MOST_WAITING = 20_000;

interface Peer {
  /** Whether the entity was running there when that was last known. */
  present: boolean;
  probing: boolean;
  /** Messages that have come from it. */
  heard: number;
  /** Each settles a question. */
  readonly waiting: Map<string, (outcome: Answer | null | CorrelationError) => void>;
}

/**
 * The entity of the same name on the other nodes. Silence proves nothing, since a node that is cut off may be using its
 * ids. A node counts as absent only if it is no member, or has itself said that the entity is not running there.
 */
export class Peers {
  readonly self: number;
  /** Tells this activation from any other. */
  readonly run: string;
  readonly #peers = new Map<number, Peer>();
  readonly #greeting: AdaptorTimer;
  #tickets = 0;
  #closed = false;

  /** With no cluster, there is never a peer. */
  constructor(
    private readonly context: AdaptorContext,
    readonly cluster: AdaptorCluster | null,
    private readonly answer: (question: Question) => Answer,
  ) {
    this.self = context.cluster?.nodeId ?? LONE_NODE;
    this.run = `${this.self}.${Math.floor(context.random() * 36 ** 9).toString(36)}.`;
    this.#greeting = context.createTimer(() => this.#greet());
    if (cluster !== null) this.#greeting.start(GREETING);
  }

  /** Text that no other request in the cluster has. */
  ticket(): string {
    return this.run + (++this.#tickets).toString(36);
  }

  /** Looks for members. Those that join later make themselves known. */
  discover(): void {
    for (const node of this.cluster?.nodes() ?? []) if (node !== this.self) this.#peer(node);
  }

  /** The other members, whether or not the entity is known to run there. */
  get members(): number[] {
    return [...this.#peers.keys()].filter((node) => this.cluster!.isLive(node));
  }

  get present(): number[] {
    return this.members.filter((node) => this.#peers.get(node)!.present);
  }

  /** Repeats a question until it is answered. It gives null if the node is absent, and rejects at the time `until`. */
  ask<Q extends Question>(node: number, question: Q, until: number): Promise<Answer<Q> | null> {
    const { cluster, context } = this;
    if (this.#closed) return Promise.reject(this.#stopping());
    if (node === this.self) return Promise.resolve(this.answer(question) as Answer<Q>);
    if (cluster === null) return Promise.resolve(null);
    const peer = this.#peer(node);
    if (peer.waiting.size >= MOST_WAITING) {
      return Promise.reject(new CorrelationError("unavailable", `${MOST_WAITING} requests wait for node ${node}`));
    }
    return new Promise((resolve, reject) => {
      const ticket = this.ticket();
      let tries = 0;
      const settle = (outcome: Answer | null | CorrelationError): void => {
        timer.stop();
        peer.waiting.delete(ticket);
        if (outcome instanceof CorrelationError) reject(outcome);
        else resolve(outcome as Answer<Q> | null);
      };
      const send = (): void => {
        const left = until - context.now();
        if (!cluster.isLive(node)) return settle(null);
        if (left <= 0) return settle(new CorrelationError("unavailable", `Node ${node} does not answer`));
        this.#send(node, { kind: "ask", ticket, question });
        if (tries > 0 || !peer.present) this.#probe(node, peer);
        timer.start(Math.min(FIRST_REPEAT * ++tries, LONGEST_REPEAT, left));
      };
      const timer = context.createTimer(send);
      peer.waiting.set(ticket, settle);
      send();
    });
  }

  /** Asks some nodes, and gives the first answer, or null if all are absent. The others go on being asked. */
  askAny<Q extends Question>(nodes: readonly number[], question: Q, until: number): Promise<Answer<Q> | null> {
    return new Promise((resolve, reject) => {
      const asked = nodes.map(async (node) => {
        const answer = await this.ask(node, question, until);
        if (answer !== null) resolve(answer);
      });
      void Promise.allSettled(asked).then((outcomes) => {
        const failed = outcomes.find((outcome) => outcome.status === "rejected");
        if (failed === undefined) resolve(null);
        else reject(failed.reason);
      });
    });
  }

  receive(message: Message, from: number): void {
    if (this.#closed || this.cluster === null) return;
    const peer = this.#peer(from);
    peer.heard++;
    peer.present = message.kind !== "bye";
    if (message.kind === "hello") this.#send(from, { kind: "here" });
    else if (message.kind === "answer") peer.waiting.get(message.ticket)?.(message.answer);
    else if (message.kind === "ask") {
      this.#send(from, { kind: "answer", ticket: message.ticket, answer: this.answer(message.question) });
    }
  }

  close(): void {
    this.#closed = true;
    this.#greeting.stop();
    for (const node of this.present) this.#send(node, { kind: "bye" });
    for (const { waiting } of this.#peers.values()) for (const settle of waiting.values()) settle(this.#stopping());
  }

  #stopping(): CorrelationError {
    return new CorrelationError("unavailable", `Adaptor entity ${this.context.entity} is stopping`);
  }

  #peer(node: number): Peer {
    let peer = this.#peers.get(node);
    if (peer !== undefined) return peer;
    this.#peers.set(node, peer = { present: false, probing: false, heard: 0, waiting: new Map() });
    return peer;
  }

  #send(node: number, message: Message): void {
    this.cluster!.send(node, message);
  }

  /** Makes up for a lost message by which a node would have been known to be present. */
  #greet(): void {
    for (const node of this.members) if (!this.#peers.get(node)!.present) this.#send(node, { kind: "hello" });
    this.#greeting.start(GREETING);
  }

  /** Unlike `send`, `route` is answered by a node on which the entity is not running. */
  #probe(node: number, peer: Peer): void {
    if (peer.probing) return;
    peer.probing = true;
    // The entity may start there before a later question is asked.
    const tickets = [...peer.waiting.keys()];
    const { heard } = peer;
    const hello: Message = { kind: "hello" };
    void this.cluster!.route(presenceOf(node), hello, { home: node }).catch(() => true).then((found) => {
      peer.probing = false;
      if (found || peer.heard !== heard) return;
      peer.present = false;
      for (const ticket of tickets) peer.waiting.get(ticket)?.(null);
    });
  }
}
