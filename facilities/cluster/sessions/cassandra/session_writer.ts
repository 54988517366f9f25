import { NOBODY } from "../../../../actors/sessions/replication.ts";
import { keyChanges } from "../key_changes.ts";
import type { SessionChange, SessionClaim } from "../session_store.ts";
import { FOR_GOOD, type KeyIndex } from "./key_index.ts";
import { standingOf } from "./listing.ts";
import type { Merges } from "./merges.ts";
import type { OwnerIndex } from "./owner_index.ts";
import { type Entry, keysIn, REMOVED, type Row, sessionIn, type SessionRows } from "./session_rows.ts";
import { allOf, contended, type Tidying, TRIES } from "./settling.ts";

export interface Tables {
  readonly rows: SessionRows;
  readonly keys: KeyIndex;
  readonly owners: OwnerIndex;
  readonly merges: Merges;
}

/** Changes sessions, all of a call at once. For each it writes the new entries, then the row, and then tidies. */
export class SessionWriter {
  /** The entries that this writer made for rows, so that it can remove them without a read. */
  readonly #placed = new Map<string, Entry>();

  constructor(private readonly tables: Tables, private readonly tidying: Tidying) {}

  /** Returns the ids of the changes that it refused. */
  async write(owner: number, changes: readonly SessionChange[]): Promise<string[]> {
    const { keys, owners } = this.tables;
    const creates = changes.filter(({ version, body }) => version === 1 && body !== null);
    const entering = owners.add(owner, creates);
    const stale: Entry[] = [];
    const outcomes = changes.map(async (change) => {
      const place = creates.indexOf(change);
      const { added, dropped } = keyChanges(change);
      await allOf<unknown>([keys.add(added, change.id, change.version), place < 0 ? null : entering]);
      const entry = place < 0 ? undefined : (await entering)[place];
      const unapplied = await this.#change(owner, change, entry);
      if (unapplied === null) {
        if (entry !== undefined) this.#placed.set(change.id, entry);
        for (const id of change.absorbed) this.#displace(id, stale);
        if (change.body === null) this.#displace(change.id, stale);
        if (dropped.length > 0) this.tidying.add(keys.drop(dropped, change.id, change.version));
        return [];
      }
      const { row, refused } = unapplied;
      if (entry !== undefined) this.#review(entry, row, stale);
      if (row.owner !== owner) this.#placed.delete(change.id);
      this.#dropUnheld([...added, ...dropped], row, change.version);
      return refused ? [change.id] : [];
    });
    return (await allOf(outcomes).finally(() => this.tidying.add(owners.remove(stale)))).flat();
  }

  /** Null if it applied the change. */
  async #change(owner: number, change: SessionChange, entry?: Entry): Promise<{ row: Row; refused: boolean } | null> {
    const { rows, merges } = this.tables;
    const { id, version, body, absorbed } = change;
    for (let tries = 0; tries < TRIES; tries++) {
      const alone = absorbed.length === 0;
      if (alone && await (entry === undefined ? rows.update(owner, change) : rows.create(change, entry))) return null;
      const [row, ...others] = await allOf([id, ...absorbed].map((each) => merges.settled(each)));
      const stored = sessionIn(row);
      const present = others.filter(sessionIn);
      if ([stored, ...present].some((each) => each !== null && each.owner !== owner)) return { row, refused: true };
      if (stored === null && (entry === undefined || row.owner === REMOVED)) return { row, refused: body !== null };
      if (stored !== null && version <= stored.version) return { row, refused: false };
      if (!alone && await merges.merge(row, present, change, entry)) return null;
    }
    throw contended(`the session ${id}`);
  }

  /** Returns the ids of the sessions that it moved. */
  async transfer(claims: readonly SessionClaim[], to: number): Promise<string[]> {
    const { owners } = this.tables;
    const entries = await owners.add(to, claims.map(({ id, version }) => ({ id, version: version + 1 })));
    const stale: Entry[] = [];
    const outcomes = entries.map(async (entry, i) => {
      const unmoved = await this.#move(claims[i], entry);
      if (unmoved !== null) {
        this.#review(entry, unmoved, stale);
        return [];
      }
      this.#displace(entry.id, stale);
      if (to !== NOBODY) this.#placed.set(entry.id, entry);
      return [entry.id];
    });
    return (await allOf(outcomes).finally(() => this.tidying.add(owners.remove(stale)))).flat();
  }

  /** Null if it moved the session. */
  async #move({ id, owner, version }: SessionClaim, entry: Entry): Promise<Row | null> {
    for (let tries = 0; tries < TRIES; tries++) {
      if (await this.tables.rows.transfer(owner, entry)) return null;
      const row = await this.tables.merges.settled(id);
      if (row.owner !== owner || row.version !== version) return row;
    }
    throw contended(`the session ${id}`);
  }

  #displace(id: string, stale: Entry[]): void {
    const entry = this.#placed.get(id);
    if (entry !== undefined) stale.push(entry);
    this.#placed.delete(id);
  }

  /** The write that the entry was made for has not been applied, though an earlier try may have been. */
  #review(entry: Entry, row: Row, stale: Entry[]): void {
    const standing = standingOf(entry, row);
    if (standing === "stale") stale.push(entry);
    else if (standing === "true" && entry.owner !== NOBODY) this.#placed.set(entry.id, entry);
  }

  /** Once the row has reached a version, a key that it lacks can come back only with a higher one. */
  #dropUnheld(keys: readonly string[], row: Row, version: number): void {
    if ((row.owner === REMOVED ? FOR_GOOD : row.version ?? 0) < version) return;
    const held = keysIn(row);
    this.tidying.add(this.tables.keys.drop(keys.filter((key) => !held.includes(key)), row.id, version));
  }
}
