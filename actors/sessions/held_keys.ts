import { ChurnMap } from "../churn_map.ts";
import { messageOf } from "../errors.ts";
import type { Kernel } from "../kernel.ts";
import { CallbackTimeout } from "../time/timer_wheel.ts";
import type { Transaction } from "../transactions/transaction.ts";
import { isContested, nameKey, refKey } from "./keys.ts";
import type { Session } from "./session.ts";
import type { Sessions } from "./sessions.ts";

/** Keys that one step may fetch. A handler that makes up another name at each run would otherwise never end. */
const MOST_FETCHES = 100;
/** Milliseconds for which a step that waits for one name keeps all the others that it has. */
const PATIENCE = 250;

/** What the attempts at one step have fetched from the store. */
export class Fetches {
  /** The keys that stay on this node until the step ends. */
  pinned: string[] = [];
  /** The key that the last attempt lacked. */
  missing: string | null = null;
  misses = 0;
  /** The names that the attempt has bound before it held them. */
  unreserved: string[] = [];
}

/**
 * The names that this node may use in replicated work. A name is held from when the store grants it, so no other node
 * has a root or an activity by that name meanwhile.
 */
export class HeldKeys {
  readonly #holders = new ChurnMap<string, Session>();
  readonly #pins = new ChurnMap<string, number>();

  constructor(private readonly kernel: Kernel, private readonly sessions: Sessions) {}

  holderOf(key: string): Session | undefined {
    return this.#holders.get(key);
  }

  assign(key: string, session: Session): void {
    this.#holders.set(key, session);
    (session.keys ??= new Set()).add(key);
  }

  drop(key: string, session: Session): void {
    this.#holders.delete(key);
    session.keys!.delete(key);
  }

  /** A pinned key is not given up though nothing uses it, and its session does not leave. */
  isPinned(key: string): boolean {
    return this.#pins.has(key);
  }

  #pin(key: string): void {
    this.#pins.set(key, (this.#pins.get(key) ?? 0) + 1);
  }

  unpin(key: string): void {
    const left = this.#pins.get(key)! - 1;
    if (left > 0) return this.#pins.set(key, left);
    this.#pins.delete(key);
    this.#holders.get(key)?.touch();
  }

  /** Whether work on a key can begin. A session that another node waits for takes no more. */
  isReady(key: string): boolean {
    return this.#holders.get(key)?.status === "here";
  }

  /** Brings the key's session here, or reserves the key if it is contested. Unless it rejects, the key is pinned. */
  async fetch(key: string): Promise<void> {
    const wanted = this.#holders.get(key);
    if (wanted?.status === "wanted") await this.sessions.departures.decided(wanted);
    this.#pin(key);
    try {
      if (!this.#holders.has(key)) await this.sessions.replication.obtain(key, isContested(key));
    } catch (error) {
      this.unpin(key);
      throw error;
    }
  }

  /**
   * Fetches and pins what a step lacked. Steps on two nodes may each have the name that the other waits for, so one
   * that waits long keeps only the names that sort first, and no cycle is left.
   */
  async fetchMissing(fetches: Fetches): Promise<void> {
    const key = fetches.missing!;
    fetches.missing = null;
    const impatience = new CallbackTimeout(() => {
      const later = fetches.pinned.filter((each) => isContested(each) && each > key);
      fetches.pinned = fetches.pinned.filter((each) => !later.includes(each));
      for (const each of later) this.unpin(each);
    });
    if (fetches.pinned.length > 0) this.kernel.wheel.arm(impatience, PATIENCE);
    await this.fetch(key).finally(() => this.kernel.wheel.cancel(impatience));
    fetches.pinned.push(key);
  }

  /** Lets a transaction bind a name that is not held, which is then reserved before it commits. */
  reserveLater(transaction: Transaction, name: string): void {
    (transaction.fetches ??= new Fetches()).unreserved.push(name);
  }

  /** If one of the names turns out to be bound, the step is run again, and then sees that. */
  async reserve(transaction: Transaction, fetches: Fetches): Promise<void> {
    try {
      for (const name of fetches.unreserved.splice(0).sort()) {
        const key = nameKey(name);
        await this.fetch(key);
        fetches.pinned.push(key);
        if (this.kernel.names.has(name)) this.#miss(transaction, fetches, key);
      }
    } catch (cause) {
      transaction.doom("storage", messageOf(cause), cause);
    }
  }

  /** Keeps a contested key for the transaction. If it is not held, this throws, and the step is run again once it is. */
  require(transaction: Transaction, key: string): void {
    const fetches = transaction.fetches ??= new Fetches();
    if (!this.#holders.has(key)) this.#miss(transaction, fetches, key);
    if (fetches.pinned.includes(key)) return;
    if (this.#mustYield(transaction, fetches, this.#holders.get(key)!)) this.#miss(transaction, fetches, key);
    this.#pin(key);
    fetches.pinned.push(key);
  }

  /** Another node that waits for a session goes first, unless this very step is what keeps the session here. */
  #mustYield(transaction: Transaction, { pinned }: Fetches, holder: Session): boolean {
    if (holder.status !== "wanted" || holder === transaction.home?.current) return false;
    return !pinned.some((key) => this.#holders.get(key) === holder) &&
      !holder.activities.values().some((activity) => transaction.find(activity) !== undefined) &&
      !holder.roots.values().some((root) => transaction.find(root) !== undefined);
  }

  /** A reference names nothing on this node. If another node may have it, this throws as `require` does. */
  requireAbsent(transaction: Transaction, ref: string): void {
    if (!/^[ae]/.test(ref) || (this.kernel.refs.made(ref) && !this.sessions.departures.any)) return;
    const fetches = transaction.fetches ??= new Fetches();
    if (!fetches.pinned.includes(refKey(ref))) this.#miss(transaction, fetches, refKey(ref));
  }

  #miss(transaction: Transaction, fetches: Fetches, key: string): never {
    if (transaction.failure === null && ++fetches.misses > MOST_FETCHES) {
      throw transaction.doom(
        "storage",
        `It has asked the store about more than ${MOST_FETCHES} names and references. ` +
          "The handler is run again for each, so a name that it makes up must be the same in each run",
      );
    }
    if (transaction.failure === null) fetches.missing = key;
    throw transaction.doom("storage", "It needs a name or a reference that must first be looked up in the store");
  }

  release(fetches: Fetches): void {
    for (const key of fetches.pinned) this.unpin(key);
  }
}
