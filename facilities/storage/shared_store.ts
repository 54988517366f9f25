import type { ComponentId } from "../../actors/definitions/component_id.ts";
import type { ManagementStore, Revision, StoreChange } from "./management_store.ts";

/** The entries that a feed keeps at least. A node that is further behind reloads. */
export const FEED_LENGTH = 50_000;
/** The most entries that one read of a feed gives. */
export const FEED_PAGE = 500;

/** What a write tells the other nodes. */
export interface FeedEntry {
  /** Entries are numbered in the order of their commits, with no gaps. A new feed has entry 0, whose id is empty. */
  readonly position: number;
  readonly id: string;
  /** JSON. */
  readonly text: string;
}

/** An entry to be, with the condition of its write: that no entry after `base` touches one of `guards`. */
export interface Announcement extends Omit<FeedEntry, "position"> {
  readonly base: number;
  readonly guards: readonly string[];
  readonly touches: readonly string[];
}

export interface StoreWrite {
  readonly revision?: Revision;
  readonly changes: readonly StoreChange[];
}

/** The store as it was at one entry of its feed. */
export interface Snapshot extends Omit<FeedEntry, "text"> {
  readonly revision: Revision | null;
  readonly tables: readonly { readonly name: string; readonly spec: ComponentId }[];
}

/** A management store that several nodes use at once. Only what is written by `append` is in its feed. */
export interface SharedStore extends ManagementStore {
  /**
   * Makes a write and adds its entry, all or nothing. It resolves to false, and changes nothing, if the condition does
   * not hold, or the feed no longer has `base`. If it rejects with other than a `refusal`, the write may yet be made.
   */
  append(write: StoreWrite, announcement: Announcement): Promise<boolean>;
  /** The next entries. It is null unless the feed has this one: it may have been trimmed, or lost in a failover. */
  readFeed(after: Omit<FeedEntry, "text">): Promise<FeedEntry[] | null>;
  snapshot(): Promise<Snapshot>;
  /** Tells of new entries, though maybe not of all, until the result is called. */
  watch(listener: () => void): () => void;
}

export function isShared(store: ManagementStore): store is SharedStore {
  return "append" in store;
}
