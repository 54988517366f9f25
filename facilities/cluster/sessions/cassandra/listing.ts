import type { StoredSession } from "../session_store.ts";
import type { Merges } from "./merges.ts";
import type { OwnerIndex } from "./owner_index.ts";
import { type Entry, REMOVED, type Row, sessionIn, type SessionRows } from "./session_rows.ts";
import { allOf } from "./settling.ts";

/** A page ends with the segment that brings it to this many sessions. */
const PAGE = 200;
/** Segments that are read at once. */
const READ_AHEAD = 16;
/** Milliseconds after which a session that has an entry and no row is taken never to be coming. */
const ABANDONED_AFTER = 600_000;

/** An entry is `awaited` while the write that it was made for could still be applied. */
export function standingOf({ owner, segment, since }: Entry, row: Row): "true" | "awaited" | "stale" {
  if (row.owner === owner && row.segment === segment && row.since === since) return "true";
  if (row.owner === null) return since === 1 ? "awaited" : "stale";
  return row.owner !== REMOVED && row.version! < since ? "awaited" : "stale";
}

/** Lists an owner's sessions, and clears the index of what it finds stale. */
export class Lister {
  constructor(
    private readonly index: OwnerIndex,
    private readonly rows: SessionRows,
    private readonly merges: Merges,
  ) {}

  /** A page is named by the segment that the one before it ended with. */
  async list(owner: number, page: string | null): Promise<{ sessions: StoredSession[]; next: string | null }> {
    const sessions: StoredSession[] = [];
    for (const listing of await this.index.listings(owner)) {
      const segments = listing.segments.filter((segment) => segment > (page ?? ""));
      let empty = segments.length === listing.segments.length;
      for (let from = 0; from < segments.length; from += READ_AHEAD) {
        const some = segments.slice(from, from + READ_AHEAD);
        const read = await allOf(some.map((segment) => this.index.entries(owner, segment)));
        for (const [i, entries] of read.entries()) {
          const stale = await this.#gather(entries, sessions);
          empty &&= stale === entries.length;
          if (sessions.length >= PAGE) return { sessions, next: some[i] };
        }
      }
      if (empty) await this.index.forget(listing);
    }
    return { sessions, next: null };
  }

  /** Adds the sessions of the entries that are true, removes those that are stale, and returns how many those were. */
  async #gather(entries: readonly (Entry & { made: number })[], sessions: StoredSession[]): Promise<number> {
    const stale: Entry[] = [];
    await allOf(entries.map(async (entry) => {
      // A read at quorum can miss only a write that has not resolved, and the transfer that follows will meet that.
      const row = await this.merges.view(entry.id, false);
      const standing = standingOf(entry, row);
      if (standing === "true") sessions.push(sessionIn(row)!);
      else if (standing === "stale") stale.push(entry);
      else if (row.owner === null && Date.now() - entry.made > ABANDONED_AFTER) {
        if (row.merge !== null) await this.merges.settled(entry.id);
        if (await this.rows.forbid(entry.id)) stale.push(entry);
      }
    }));
    await this.index.remove(stale);
    return stale.length;
  }
}
