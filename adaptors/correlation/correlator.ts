import type { AdaptorContext, Invocation } from "../../actors/definitions/adaptor.ts";
import { messageOf } from "../../actors/errors.ts";
import type { NodeInfo } from "../../facilities/this_node.ts";
import { type Allocation, CorrelationError, type PoolChoice } from "./api.ts";
import { Arbitration } from "./cluster/arbitration.ts";
import { Ownership } from "./cluster/ownership.ts";
import { Peers } from "./cluster/peers.ts";
import type { Answer, Question } from "./cluster/questions.ts";
import type { Settings } from "./config/settings.ts";
import { Journal } from "./journal.ts";
import { EXPIRED, type Holding, Ledger } from "./ledger.ts";
import { Recent } from "./recent.ts";
import type { Counts, Reports } from "./reports.ts";
import { MOST_IDS, Stock } from "./stock.ts";

/** Milliseconds that a request waits for other nodes. It is more than a lease, and less than a handler's deadline. */
export const PATIENCE = 4000;
/** Of the data of all ids. */
const MOST_CHARACTERS = 256 * 2 ** 20;

/** One activation of an entity on one node: its ids, and what services and other nodes ask about them. */
export class Correlator {
  readonly ledger: Ledger;
  readonly peers: Peers;
  readonly ownership: Ownership;
  settings!: Settings;
  readonly #journal: Journal | null;
  /** By pool. */
  #stocks = new Map<string, Stock>();
  /** This node's blocks, as text. */
  #share = "";
  readonly #delivered = new Recent<true>();

  constructor(
    private readonly context: AdaptorContext,
    private readonly counts: Counts,
    private readonly reports: Reports,
    node: NodeInfo | null,
    settings: Settings,
  ) {
    this.ledger = new Ledger(context, (holding) => this.#freed(holding));
    this.peers = new Peers(context, node?.clustered === false ? null : context.cluster, (asked) => this.#answer(asked));
    this.ownership = new Ownership(context, this.peers, this.ledger, reports);
    this.#journal = node && new Journal(context, node.dataDir);
    this.configure(settings);
    for (const holding of this.#journal?.read() ?? []) this.ledger.merge(holding);
  }

  /** Ids that are held stay so, whichever node has them now, or none. */
  configure(settings: Settings): void {
    const blocks = settings.layout.blocksOn(this.peers.self);
    const share = JSON.stringify(blocks);
    this.settings = settings;
    if (share === this.#share) return;
    this.#share = share;
    this.#stocks = new Map(blocks.map((block) => [block.pool, new Stock(block, this.ledger.isHeld)]));
    this.reports.clear("noIds");
    this.ownership.claim(blocks, settings.config.StateDistributionTimeout);
  }

  close(): void {
    this.ownership.close();
    this.peers.close();
    this.#journal?.close();
  }

  async allocate(data: string, choice: PoolChoice | undefined, invocation: Invocation): Promise<Allocation> {
    const { ownership, peers } = this;
    let holding: Holding | null = null;
    let rolledBack = false;
    const undo = (): void => {
      if (holding !== null) this.#unawaited(holding.id, this.#arbitration(holding.id).free(holding));
      holding = null;
    };
    invocation.onRollback(() => (rolledBack = true, undo()));
    while (ownership.suspension() !== null) await ownership.suspension();
    if (rolledBack) throw new CorrelationError("unavailable", "The transaction has rolled back");
    if (!ownership.settled) throw new CorrelationError("unavailable", ownership.trouble);
    const { id, expires } = holding = this.#hold(this.settings.layout.choose(choice), data);
    try {
      // Nobody learns of the id until it would outlive this node.
      if (peers.cluster !== null) {
        await peers.askAny(peers.present, { kind: "copy", holding }, this.context.now() + PATIENCE);
      }
    } catch (error) {
      undo();
      throw error;
    }
    const duration = expires - this.context.now();
    if (duration > 0) return { id, duration };
    throw new CorrelationError("unavailable", `The id ${shown(id)} expired before another node had a copy`);
  }

  /** Gives the encoded data. */
  async lookUp(id: string, peek: boolean): Promise<string> {
    const { counts } = this;
    const local = this.#owns(id);
    counts.increment("correlationGets");
    counts.increment(local ? "localGets" : "remoteGets");
    if (this.#isUnknown(id)) {
      counts.increment("unknown");
      throw new CorrelationError("unknown-id", `The id ${shown(id)} is in no pool`);
    }
    const arbitration = this.#arbitration(id);
    const holding = await arbitration.read(id, local ? null : this.peers.ticket());
    if (holding?.freedBy === EXPIRED || (holding?.freedBy === null && holding.expires <= this.context.now())) {
      throw new CorrelationError("expired", `The id ${shown(id)} has expired`);
    }
    if (holding?.freedBy === null && holding.data === null) {
      throw new CorrelationError("no-data", `The data of the id ${shown(id)} was lost in a restart`);
    }
    if (!holding?.data || !(peek || await arbitration.free(holding))) {
      throw new CorrelationError("no-data", `The id ${shown(id)} is not held`);
    }
    if (local) counts.increment("localDelivery");
    return holding.data;
  }

  release(id: string): void {
    if (this.#isUnknown(id)) return;
    const arbitration = this.#arbitration(id);
    const free = (holding: Holding | undefined) => holding?.freedBy === null && arbitration.free(holding);
    this.#unawaited(
      id,
      Promise.resolve(this.#owns(id) ? free(this.ledger.get(id)) : arbitration.read(id, null).then(free)),
    );
  }

  #unawaited(id: string, freeing: Promise<unknown>): void {
    freeing.catch((error) =>
      this.context.trace.fine("The id {} may be held until it expires: {}", id, messageOf(error))
    );
  }

  #arbitration(id: string): Arbitration {
    return new Arbitration(
      this.peers,
      this.settings.layout.index.find(id)?.node ?? null,
      this.context.now() + PATIENCE,
    );
  }

  #owns(id: string): boolean {
    return this.ownership.settled && this.settings.layout.index.find(id)?.node === this.peers.self;
  }

  /** A node that is not settled may have yet to hear of an id that has left the pools. */
  #isUnknown(id: string): boolean {
    return this.ownership.settled && this.settings.layout.index.find(id) === undefined && !this.ledger.get(id);
  }

  #hold(pool: string, data: string): Holding {
    const { ledger, peers: { self } } = this;
    const stock = this.#stocks.get(pool);
    const id = stock?.take() ?? null;
    if (id === null) {
      const message = stock === undefined
        ? `The correlation pool ${pool} has no ids for node ${self}. Add the node to its NodeIds`
        : `The correlation pool ${pool} has run out of ids on node ${self}`;
      this.reports.ranDry(pool, message);
      throw new CorrelationError("exhausted", message);
    }
    const before = ledger.get(id);
    if ((before === undefined && ledger.size >= MOST_IDS) || ledger.characters + data.length > MOST_CHARACTERS) {
      const message = `Node ${self} keeps ${ledger.size} ids with ${ledger.characters} characters of data, and has ` +
        `room for no more of pool ${pool}. Store less, or shorten CorrelationIDExpiryTimerPeriod`;
      stock!.giveBack(id);
      this.reports.ranDry(pool, message);
      throw new CorrelationError("exhausted", message);
    }
    const now = Math.floor(this.context.now());
    const version = Math.max(now, (before?.version ?? 0) + 1);
    const expires = now + this.settings.config.CorrelationIDExpiryTimerPeriod;
    const holding = { id, version, expires, data, freedBy: null };
    ledger.hold(holding);
    this.#journal?.write(holding);
    this.reports.replenished(pool);
    return holding;
  }

  #freed(holding: Holding): void {
    const block = this.settings.layout.index.find(holding.id);
    if (block?.node !== this.peers.self) return;
    this.#stocks.get(block.pool)!.giveBack(holding.id);
    this.reports.replenished(block.pool);
    if (holding.freedBy === EXPIRED) this.counts.increment("expired");
    else this.#journal?.write(holding);
  }

  #answer(question: Question): Answer {
    const { ledger } = this;
    switch (question.kind) {
      case "copy":
        return ledger.merge(question.holding), true;
      case "read": {
        const { id, lookup } = question;
        const [owns, holding] = [this.#owns(id), ledger.get(id) ?? null];
        if (owns && holding?.data && lookup !== null && !this.#delivered.get(lookup)) {
          this.#delivered.set(lookup, true, this.context.now());
          this.counts.increment("remoteDelivery");
        }
        return { owns, run: this.peers.run, holding };
      }
      case "promise":
        return ledger.verdictOn(question.freed) ?? ledger.promise(question.freed, PATIENCE);
      case "free": {
        const { freed, run } = question;
        // A repeat gets the same answer, even if the id has moved since.
        return ledger.verdictOn(freed) ??
          (run === this.peers.run && this.#owns(freed.id) ? ledger.free(freed) : "not-mine");
      }
      case "witness":
        return ledger.witness(question.freed);
      case "claim":
        return this.ownership.answer(question);
    }
  }
}

function shown(id: string): string {
  return JSON.stringify(id);
}
