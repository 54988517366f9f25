import { CeratopsError, type ErrorCode, messageOf } from "../../actors/errors.ts";
import { decodeData, encodeData } from "../../actors/sessions/encoding.ts";
import type { Clock } from "../../actors/time/clock.ts";
import type { Members } from "./membership/members.ts";
import type { Member } from "./membership/membership_store.ts";

/** One run of a node, as far as is needed to reach it. */
export type Peer = Pick<Member, "id" | "epoch" | "address">;

/** Carries text between the nodes of one cluster, and from nobody else. */
export interface Transport {
  /** It never throws or blocks. Text may be lost. What one node sends another arrives in order while the way stays. */
  send(to: Peer, text: string): void;
  /** Sets who gets what arrives. */
  listen(receiver: (text: string) => void): void;
}

/** What it returns, or the message of what it throws, goes back to a node that asked. */
export type PostHandler<M = never> = (message: M, from: Peer) => unknown;

interface Envelope {
  readonly from: Peer;
  readonly to: number;
  /** An answer has none. */
  readonly topic?: string;
  /** Ties an answer to its question. */
  readonly number?: number;
  readonly body: unknown;
  readonly error?: { readonly code: ErrorCode | null; readonly message: string };
}

interface Question {
  readonly to: Peer;
  settle(outcome: { readonly body: unknown } | Error): void;
}

/** Messages of plain data between nodes, by topic. */
export class Post {
  readonly #handlers = new Map<string, PostHandler>();
  readonly #questions = new Map<number, Question>();
  readonly #self: Peer;
  #asked = 0;

  constructor(private readonly transport: Transport, members: Members, private readonly clock: Clock) {
    const { id, epoch, address } = members.self;
    this.#self = { id, epoch, address };
    transport.listen((text) => this.#receive(decodeData(text) as Envelope));
    members.listeners.add(() => this.#giveUp(({ epoch }) => members.isDead(epoch), "it has left the cluster"));
  }

  /** Returns a function that removes the handler. */
  handle<M>(topic: string, handler: PostHandler<M>): () => void {
    this.#handlers.set(topic, handler);
    return () => void (this.#handlers.get(topic) === handler && this.#handlers.delete(topic));
  }

  /** Like a datagram, it may be lost. */
  tell(to: Peer, topic: string, body: unknown): void {
    this.#send(to, { topic, body });
  }

  /** It rejects with what the handler threw, or with `overloaded` if no answer comes in time or the node has gone. */
  ask<T>(to: Peer, topic: string, body: unknown, timeout: number): Promise<T> {
    return new Promise((resolve, reject) => {
      const number = ++this.#asked;
      const settle: Question["settle"] = (outcome) => {
        cancel();
        this.#questions.delete(number);
        if (outcome instanceof Error) reject(outcome);
        else resolve(outcome.body as T);
      };
      const late = (): void => settle(silence(to, `there was no answer within ${timeout} ms`));
      const cancel = this.clock.wakeAt(this.clock.elapsed() + timeout, late);
      this.#questions.set(number, { to, settle });
      this.#send(to, { topic, number, body });
    });
  }

  /** Rejects the questions that wait, and handles no more. */
  close(): void {
    this.#handlers.clear();
    this.#giveUp(() => true, "this node is stopping");
  }

  #giveUp(test: (peer: Peer) => boolean, cause: string): void {
    for (const { to, settle } of [...this.#questions.values()]) if (test(to)) settle(silence(to, cause));
  }

  #send(to: Peer, content: Omit<Envelope, "from" | "to">): void {
    this.transport.send(to, encodeData({ from: this.#self, to: to.epoch, ...content }));
  }

  #receive(envelope: Envelope): void {
    const { to, topic, number, body, error } = envelope;
    // A node that has restarted may have the address of its former self.
    if (to !== this.#self.epoch) return;
    if (topic !== undefined) return void this.#answer(topic, envelope);
    const failure = error && (error.code ? new CeratopsError(error.code, error.message) : new Error(error.message));
    this.#questions.get(number!)?.settle(failure ?? { body });
  }

  async #answer(topic: string, { from, number, body }: Envelope): Promise<void> {
    try {
      const handler = this.#handlers.get(topic);
      if (handler === undefined) throw new CeratopsError("overloaded", `Node ${this.#self.id} is not ready for that`);
      const answer = await handler(body as never, from);
      if (number !== undefined) this.#send(from, { number, body: answer ?? null });
    } catch (thrown) {
      const error = { code: thrown instanceof CeratopsError ? thrown.code : null, message: messageOf(thrown) };
      if (number !== undefined) this.#send(from, { number, body: null, error });
    }
  }
}

function silence({ id }: Peer, cause: string): CeratopsError {
  return new CeratopsError("overloaded", `Cannot reach node ${id}: ${cause}`);
}
