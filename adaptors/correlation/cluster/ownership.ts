import type { AdaptorActivity, AdaptorContext, AdaptorTimer } from "../../../actors/definitions/adaptor.ts";
import { messageOf } from "../../../actors/errors.ts";
import type { CorrelationError } from "../api.ts";
import { type Block, BlockIndex } from "../config/blocks.ts";
import type { Cursor, Ledger } from "../ledger.ts";
import type { Reports } from "../reports.ts";
import { type Peers, presenceOf } from "./peers.ts";
import type { Answer, Question } from "./questions.ts";

/** Milliseconds before a claim is made again, and for which one page of it is asked for. */
const [RETRY, PATIENCE] = [50, 1000];

/**
 * A node's right to its ids. It has that right once each other member has said that it does not have those ids as its
 * own, and has told all that it knows. A node that wants them later must ask this one in turn, so no two have one id at
 * the same time, in whatever order they are reconfigured.
 */
export class Ownership {
  settled = false;
  #blocks: readonly Block[] = [];
  #presence: AdaptorActivity | null = null;
  /** It goes up whenever a claim that is under way no longer counts. */
  #round = 0;
  /** What each node that has yet to agree is doing. */
  readonly #obstacles = new Map<number, string>();
  /** Null unless requests may wait. */
  #suspension: PromiseWithResolvers<void> | null = null;
  #timeout = 0;
  #closed = false;
  readonly #start: AdaptorTimer;
  readonly #overdue: AdaptorTimer;

  constructor(
    private readonly context: AdaptorContext,
    private readonly peers: Peers,
    private readonly ledger: Ledger,
    private readonly reports: Reports,
  ) {
    this.#start = context.createTimer(() => void this.#claimFromAll());
    this.#overdue = context.createTimer(() => {
      reports.raise("distribution", this.trouble);
      this.#resume();
    });
  }

  /** Why it is not settled. */
  get trouble(): string {
    const causes = [...this.#obstacles.values()].join(". ") || "It has yet to ask the other nodes";
    return `Node ${this.peers.self} cannot use its ids yet. ${causes}`;
  }

  /** Gives up the ids that it had, and claims these. Requests wait for at most `timeout` milliseconds of that. */
  claim(blocks: readonly Block[], timeout: number): void {
    [this.#blocks, this.#timeout] = [blocks, timeout];
    this.#round++;
    this.settled = this.peers.cluster === null;
    if (this.settled) return;
    this.#suspension ??= Promise.withResolvers();
    this.#overdue.start(timeout);
    // The entity must be active first, so that of two nodes that start together, at least one finds the other.
    this.#start.start(0);
  }

  /** Resolves when it is settled, or when requests are to wait no longer. */
  suspension(): Promise<void> | null {
    return this.#suspension?.promise ?? null;
  }

  answer({ blocks, after }: Question & { kind: "claim" }): Answer<Question & { kind: "claim" }> {
    const overlap = blocks.length === 0 ? null : new BlockIndex([...this.#blocks, ...blocks]).overlap;
    return overlap === null ? this.ledger.page(after) : { keeps: overlap.id };
  }

  /** Without its presence, as when an operator has removed that, the others go on as if this node were dead. */
  activityEnded(activity: AdaptorActivity): void {
    if (activity !== this.#presence) return;
    this.#presence = null;
    if (this.#closed) return;
    this.claim(this.#blocks, this.#timeout);
    this.#start.start(RETRY);
  }

  close(): void {
    this.#closed = true;
    this.#round++;
    this.settled = false;
    this.#start.stop();
    this.#overdue.stop();
    this.#resume();
    if (this.#presence !== null) this.context.endActivity(this.#presence);
  }

  #resume(): void {
    this.#suspension?.resolve();
    this.#suspension = null;
  }

  async #claimFromAll(): Promise<void> {
    const { context, peers } = this;
    if (this.#presence === null && context.refusal({ continuation: true }) !== null) return this.#start.start(RETRY);
    this.#presence ??= context.startActivity(presenceOf(peers.self), null, { continuation: true });
    const round = this.#round;
    this.#obstacles.clear();
    peers.discover();
    await Promise.all(peers.members.map((node) => this.#claimFrom(node, round)));
    if (round !== this.#round) return;
    this.settled = true;
    this.#overdue.stop();
    this.reports.clear("distribution");
    this.#resume();
  }

  async #claimFrom(node: number, round: number): Promise<void> {
    const { context } = this;
    let after: Cursor | null = null;
    this.#obstacles.set(node, `Node ${node} has yet to tell which ids are held`);
    for (let failures = 0; round === this.#round;) {
      const blocks: readonly Block[] = after === null ? this.#blocks : [];
      const answer: Answer<Question & { kind: "claim" }> | Error | null = await this.peers
        .ask(node, { kind: "claim", blocks, after }, context.now() + PATIENCE)
        .catch((error: CorrelationError) => error);
      if (round !== this.#round) return;
      if (answer === null || "holdings" in answer) {
        for (const holding of answer?.holdings ?? []) this.ledger.merge(holding);
        after = answer?.next ?? null;
        if (after === null) return void this.#obstacles.delete(node);
        continue;
      }
      const remedy = `Have every node read the pools again with: updateraentityconfigproperties ${context.entity}`;
      const cause = "keeps" in answer ? `Node ${node} still has the id ${answer.keeps}. ${remedy}` : messageOf(answer);
      this.#obstacles.set(node, cause);
      await new Promise<void>((resolve) => context.createTimer(resolve).start(Math.min(RETRY * ++failures, PATIENCE)));
    }
  }
}
