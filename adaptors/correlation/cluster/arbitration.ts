// Reading and freeing an id, wherever it is held.
//
// A change counts once the id's owner and one other node have it. With no owner to ask, every node is asked, and so one
// that has the change is among them. Either way, two requests to free one allocation meet on some node, which agrees to
// only one.

import { CorrelationError } from "../api.ts";
import { type Holding, supersedes, type Verdict } from "../ledger.ts";
import type { Peers } from "./peers.ts";
import type { Question } from "./questions.ts";

/** One request's dealings with the nodes. */
export class Arbitration {
  /** The run of the owner that has answered. With no read, only this node can free an id as its owner. */
  #run: string;

  /** `owner` is the node that this one's pools give the id to, and `until` the time at which the request fails. */
  constructor(private readonly peers: Peers, private owner: number | null, private readonly until: number) {
    this.#run = peers.run;
  }

  async read(id: string, lookup: string | null): Promise<Holding | undefined> {
    const { peers, owner, until } = this;
    const question = { kind: "read", id, lookup } as const;
    const answer = owner === null ? null : await peers.ask(owner, question, until);
    if (answer?.owns) {
      this.#run = answer.run;
      return answer.holding ?? undefined;
    }
    this.owner = null;
    let latest: Holding | undefined;
    for (const each of await Promise.all(this.#everyone().map((node) => peers.ask(node, question, until)))) {
      if (each?.holding && supersedes(each.holding, latest)) latest = each.holding;
    }
    return latest;
  }

  /** Resolves with whether it was this request that freed it. It never frees a later allocation of the id. */
  async free(holding: Holding): Promise<boolean> {
    const { peers, owner, until } = this;
    const freed = { ...holding, data: null, freedBy: peers.ticket() };
    const verdict = owner === null ? null : await peers.ask(owner, { kind: "free", freed, run: this.#run }, until);
    if (verdict === null || verdict === "not-mine") return await this.#freeEverywhere(freed);
    if (!certain(verdict)) return false;
    // This node answers first, unless it is the owner.
    const others = [peers.self, ...peers.present].filter((node) => node !== owner);
    return await peers.askAny(others, { kind: "witness", freed }, until) !== false;
  }

  /** The promises keep it from spoiling a request that the owner has agreed to, which would leave both with nothing. */
  async #freeEverywhere(freed: Holding): Promise<boolean> {
    // A node that starts during the first round of witnesses may have learnt of the id as held. A later one cannot.
    const witnesses = new Set<number>();
    return await this.#allAgree({ kind: "promise", freed }, new Set()) &&
      await this.#allAgree({ kind: "witness", freed }, witnesses) &&
      await this.#allAgree({ kind: "witness", freed }, witnesses);
  }

  /** In order of node, so that of two requests, the first node lets one go on. */
  async #allAgree(question: Question & { kind: "promise" | "witness" }, agreed: Set<number>): Promise<boolean> {
    for (const node of this.#everyone().filter((each) => !agreed.has(each))) {
      const verdict = await this.peers.ask(node, question, this.until);
      if (verdict === null) continue;
      if (!certain(verdict)) return false;
      agreed.add(node);
    }
    return true;
  }

  #everyone(): number[] {
    return [this.peers.self, ...this.peers.members].sort((one, other) => one - other);
  }
}

function certain(verdict: Verdict): boolean {
  if (verdict !== "unsure") return verdict;
  throw new CorrelationError("unavailable", "The id has been freed and given out again, perhaps by this request");
}
