import type { ComponentId } from "../../../actors/definitions/component_id.ts";
import type { Revision } from "../management_store.ts";
import { FEED_PAGE, type FeedEntry, type SharedStore } from "../shared_store.ts";
import type { Notice } from "./notice.ts";

/** A part of a node that holds a copy of something in the store. Neither call may wait. */
export interface FeedListener {
  /** `own` is true for a write of this node that was made after it had been given up. */
  take(notice: Notice, own: boolean): void;
  /** Entries were missed, so anything may have changed. */
  reload(): void;
}

/** One node's place in the feed. Memory changes here alone, and so in the order of the commits. */
export class FeedFollower {
  readonly listeners = new Set<FeedListener>();
  /** By id, what takes the place of the listeners for each write of this node that is on its way. */
  readonly awaited = new Map<string, (notice: Notice) => void>();
  /** These two are as they were at `position`. */
  readonly tables = new Map<string, ComponentId>();
  revision: Revision | null = null;
  #last: Omit<FeedEntry, "text"> | null = null;
  #reading: Promise<void> | null = null;
  #next: Promise<void> | null = null;

  constructor(
    private readonly store: SharedStore,
    /** Begins the id of each entry of this node. */
    private readonly origin: string,
    private readonly onFault: (error: unknown) => void,
  ) {}

  /** It is -1 until the first read. */
  get position(): number {
    return this.#last?.position ?? -1;
  }

  /** Takes in all that was committed before the call. Callers share a read. */
  read(): Promise<void> {
    if (this.#next !== null) return this.#next;
    if (this.#reading === null) return this.#reading = this.#read().finally(() => this.#reading = null);
    return this.#next = this.#reading.catch(() => {}).then(() => {
      this.#next = null;
      return this.read();
    });
  }

  /** Gives a notice to the listeners. */
  tell(notice: Notice, own: boolean): void {
    for (const listener of this.listeners) this.#safely(() => listener.take(notice, own));
  }

  async #read(): Promise<void> {
    for (;;) {
      const entries = this.#last && await this.store.readFeed(this.#last);
      if (entries === null) return await this.#reload();
      for (const entry of entries) this.#take(entry);
      if (entries.length < FEED_PAGE) return;
    }
  }

  async #reload(): Promise<void> {
    const { position, id, revision, tables } = await this.store.snapshot();
    this.#last = { position, id };
    this.revision = revision;
    this.tables.clear();
    for (const { name, spec } of tables) this.tables.set(name, spec);
    this.awaited.clear();
    for (const listener of this.listeners) this.#safely(() => listener.reload());
  }

  #take({ position, id, text }: FeedEntry): void {
    const { tables } = this;
    const notice: Notice = JSON.parse(text);
    this.#last = { position, id };
    this.revision = notice.revision ?? this.revision;
    for (const change of notice.profiles ?? []) {
      if (change.op === "create-table") tables.set(change.table, change.spec);
      if (change.op === "rename-table") tables.set(change.to, tables.get(change.table)!);
      if (change.op === "rename-table" || change.op === "remove-table") tables.delete(change.table);
    }
    const awaited = this.awaited.get(id);
    if (awaited === undefined) this.tell(notice, id.startsWith(this.origin));
    else this.#safely(() => awaited(notice));
  }

  #safely(work: () => void): void {
    try {
      work();
    } catch (error) {
      this.onFault(error);
    }
  }
}
