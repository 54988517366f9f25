import { CeratopsError, messageOf } from "../../../actors/errors.ts";
import type { Clock } from "../../../actors/time/clock.ts";
import type { Members } from "../../cluster/membership/members.ts";
import { Waits } from "../../cluster/waiting.ts";
import type { ProfileChange } from "../../profiles/profile_store.ts";
import type { ManagementStore, RecordRange, Revision, StoreChange } from "../management_store.ts";
import type { SharedStore, StoreWrite } from "../shared_store.ts";
import { removeAbandonedImports } from "./abandoned_imports.ts";
import { FeedFollower } from "./feed_follower.ts";
import { claimsOf, type Notice, noticesOf } from "./notice.ts";

/** Milliseconds between reads of the feed, in case word of an entry is lost. */
export const POLL_PERIOD = 200;
/** Milliseconds that a request waits for the node to act on one entry, such as by loading a unit or a table. */
const PATIENCE = 30_000;

const UNKNOWN = "The change may or may not have been made";

/** A write that the other nodes follow. */
export interface Publication extends StoreWrite {
  /** The position of the feed when the writer looked at what its write depends on. */
  readonly base: number;
  /** Said besides the revision and the changes to profiles. */
  readonly notice?: Notice;
  /** The unique values that it takes. */
  readonly values?: readonly string[];
  /** Changes this node's memory, at the write's place in the feed. With none, the listeners are told. */
  readonly apply?: () => void;
}

/**
 * A shared store as one member of a cluster uses it. Without the member's lease, every call fails at once as
 * `overloaded`. Other nodes hear only of what is published, so the plain writes are for what none of them holds.
 */
export class SharedState implements ManagementStore {
  readonly feed: FeedFollower;
  readonly #origin: string;
  readonly #waits: Waits;
  /** Each is called if the lease runs out. */
  readonly #waiting = new Set<() => void>();
  /** What entries have set off, and when requests stop waiting for it. */
  readonly #work = new Map<Promise<unknown>, { readonly until: number; readonly end: () => void }>();
  readonly #following = new DisposableStack();
  #serial = 0;

  constructor(
    private readonly store: SharedStore,
    readonly members: Members,
    readonly clock: Clock,
    onFault: (error: unknown) => void,
  ) {
    this.#origin = `${members.self.epoch}.${clock.now()}.`;
    this.feed = new FeedFollower(store, this.#origin, onFault);
    this.#waits = new Waits(clock);
  }

  /** Finds its place in the feed, unless it has one. */
  async open(): Promise<void> {
    if (this.feed.position < 0) await this.feed.read();
  }

  /** Follows the feed until `stop`. */
  async start(): Promise<void> {
    await this.open();
    if (this.#waits.closed) return;
    const read = (): void => void this.feed.read().catch(() => {});
    const tidy = (): void => void removeAbandonedImports(this, this.members).catch(() => {});
    this.#following.defer(this.store.watch(read));
    this.members.listeners.add(tidy);
    this.#following.defer(() => this.members.listeners.delete(tidy));
    tidy();
    void (async () => {
      for (;;) {
        read();
        await this.#waits.pause(POLL_PERIOD);
        if (!this.members.entitled) { for (const abandon of this.#waiting) abandon(); }
        for (const { until, end } of this.#work.values()) if (this.clock.elapsed() > until) end();
      }
    })();
  }

  /** Writes still work afterwards, and each takes in the feed up to itself. */
  stop(): void {
    this.#following.dispose();
    this.#waits.close();
    for (const { end } of this.#work.values()) end();
  }

  /** Resolves once memory shows all that was committed before the call, or at once if the store cannot be asked. */
  async catchUp(): Promise<void> {
    await this.#leased("", async () => {
      // The first read may find that its connection has been lost.
      await this.feed.read().catch(() => this.feed.read());
      await Promise.all(this.#work.keys());
      // Some of that work sets off more.
      await Promise.all(this.#work.keys());
    }).catch(() => {});
  }

  /** Has `catchUp` wait for what an entry has set off, for at most `patience` milliseconds. */
  track(work: Promise<unknown>, patience: number = PATIENCE): void {
    if (this.#waits.closed) return void work.catch(() => {});
    const { promise, resolve } = Promise.withResolvers<void>();
    const end = (): void => (this.#work.delete(promise), resolve());
    this.#work.set(promise, { until: this.clock.elapsed() + patience, end });
    work.then(end, end);
  }

  /** Does some reading again and again, until the store answers or the node stops. */
  async patiently<T>(work: () => Promise<T>): Promise<T> {
    for (;;) {
      try {
        return await work();
      } catch (error) {
        if (!isOutage(error) || this.#waits.closed) throw error;
      }
      await new Promise<void>((resolve) => this.clock.wakeAt(this.clock.elapsed() + POLL_PERIOD, resolve));
    }
  }

  /** Refuses a change that could not be stored. */
  checkWritable(): void {
    if (!this.members.entitled) throw this.#unleased("Nothing was changed");
  }

  /** Waits for something that only the store can bring about, and gives up as a write does. */
  waitFor(event: Promise<void>): Promise<void> {
    return this.#leased("Nothing was changed", () => event);
  }

  /** Takes in all that was committed before the call. */
  readFeed(): Promise<void> {
    return this.#read(() => this.feed.read());
  }

  /**
   * Resolves to true once the write is stored and in memory. It resolves to false if another got in first, which is then
   * in memory. If it rejects as `overloaded` and the write is made all the same, the listeners are told of that.
   */
  async publish({ revision, changes, base, values, apply, notice: more }: Publication): Promise<boolean> {
    this.checkWritable();
    const { feed } = this;
    const id = this.#origin + ++this.#serial;
    const profiles = noticesOf(changes);
    const notice = { revision, profiles: profiles.length > 0 ? profiles : undefined, ...more };
    const announcement = { id, base, text: JSON.stringify(notice), ...claimsOf(notice, values) };
    const taken = Promise.withResolvers<true>();
    feed.awaited.set(id, (notice) => {
      taken.resolve(true);
      if (apply === undefined) feed.tell(notice, true);
      else apply();
    });
    const answered = async (): Promise<false> => {
      const stored = await this.store.append({ revision, changes }, announcement).catch(async (error) => {
        await feed.read().catch(() => {});
        throw error;
      });
      await feed.read();
      if (stored) throw new Error("the node has lost its place in the feed of changes");
      return false;
    };
    try {
      return await this.#leased(UNKNOWN, () => Promise.race([taken.promise, answered()]));
    } finally {
      feed.awaited.delete(id);
    }
  }

  readRevision(number?: number): Promise<Revision | null> {
    return this.#read(() => this.store.readRevision(number));
  }

  listTables(): ReturnType<ManagementStore["listTables"]> {
    return this.#read(() => this.store.listTables());
  }

  async *readProfiles(table: string): ReturnType<ManagementStore["readProfiles"]> {
    const batches = this.store.readProfiles(table)[Symbol.asyncIterator]();
    for (let next; !(next = await this.#read(() => batches.next())).done;) yield next.value;
  }

  readRecord(kind: string, key: string): Promise<unknown> {
    return this.#read(() => this.store.readRecord(kind, key));
  }

  listRecords(kind: string, range?: RecordRange): Promise<{ key: string; value: unknown }[]> {
    return this.#read(() => this.store.listRecords(kind, range));
  }

  /** Every node follows a revision, so this one is published. */
  async commit(revision: Revision, changes: readonly StoreChange[] = []): Promise<void> {
    while (!await this.publish({ revision, changes, base: this.feed.position }));
  }

  async write(changes: readonly StoreChange[]): Promise<void> {
    this.checkWritable();
    await this.#leased(UNKNOWN, () => this.store.write(changes));
  }

  writeProfiles(changes: readonly ProfileChange[]): Promise<void> {
    return this.write(changes);
  }

  close(): Promise<void> {
    this.stop();
    return this.store.close();
  }

  #read<T>(work: () => Promise<T>): Promise<T> {
    return this.#leased("Cannot read what only the database has", work);
  }

  /** Gives up when the lease runs out. A failure that is not one of the store's refusals becomes an outage. */
  #leased<T>(upshot: string, work: () => Promise<T>): Promise<T> {
    if (!this.members.entitled) return Promise.reject(this.#unleased(upshot));
    return new Promise((resolve, reject) => {
      const abandon = (): void => (this.#waiting.delete(abandon), reject(this.#unleased(upshot)));
      this.#waiting.add(abandon);
      work().then(resolve, (cause) => {
        if (cause instanceof CeratopsError && !isOutage(cause)) return reject(cause);
        reject(new CeratopsError("overloaded", `${upshot}: ${messageOf(cause)}`, { cause }));
      }).finally(() => this.#waiting.delete(abandon));
    });
  }

  #unleased(upshot: string): CeratopsError {
    return new CeratopsError(
      "overloaded",
      `${upshot}: node ${this.members.self.id} has no lease from the cluster's database, and is read-only until it has`,
    );
  }
}

/** Whether a call failed since the store could not be reached, and not since it refused. */
export function isOutage(error: unknown): error is CeratopsError {
  return error instanceof CeratopsError && error.code === "overloaded";
}
