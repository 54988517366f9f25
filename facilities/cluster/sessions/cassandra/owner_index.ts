import type { Cql } from "../../../storage/cassandra/client.ts";
import type { SessionVersion } from "../session_store.ts";
import type { Entry } from "./session_rows.ts";
import { allOf, type Tidying } from "./settling.ts";

/** Entries that a segment ever takes, and so the most tombstones that one read meets. Cassandra warns of more. */
const SEGMENT = 1000;
/** Full segments that are looked at, in turn, whenever one more is begun. */
const PROBES = 4;

/** One writer's segments for one owner, as the table `owners` has them. */
export interface Listing {
  readonly owner: number;
  readonly writer: string;
  readonly segments: readonly string[];
  /** The timestamp of its row. */
  readonly written: number;
}

/** What this writer knows of its segments for one owner. */
class Ledger {
  /** Those that may have entries, in the order in which they are to be looked at. */
  readonly segments = new Set<number>();
  /** Writes of entries that are under way. */
  readonly writing = new Set<{ readonly segment: number }>();
  taken = 0;
}

/**
 * The sessions that each owner may have. One partition for an owner would fill with the tombstones of its ended calls,
 * so entries go in segments, each a partition. A writer lists its segments in a row of `owners` that it alone writes,
 * and leaves out those that have emptied.
 */
export class OwnerIndex {
  readonly #writer = crypto.randomUUID();
  readonly #ledgers = new Map<number, Ledger>();
  #stamp = 0;

  constructor(private readonly cql: Cql, private readonly tidying: Tidying) {}

  /** Makes an entry for each session, which is about to come to the owner with that version. */
  async add(owner: number, sessions: readonly SessionVersion[]): Promise<Entry[]> {
    if (sessions.length === 0) return [];
    const ledger = this.#ledgers.get(owner) ?? new Ledger();
    this.#ledgers.set(owner, ledger);
    const bySegment = Map.groupBy(sessions, () => Math.floor(ledger.taken++ / SEGMENT));
    const entries = await allOf([...bySegment].map(([segment, some]) => this.#fill(owner, ledger, segment, some)));
    // The row follows the entries, with a higher timestamp than any reader that missed them can have seen.
    this.#stamp = Math.max(this.#stamp + 1, Date.now() * 1000);
    await this.cql.run(
      "UPDATE owners USING TIMESTAMP ? SET segments = ? WHERE part = 0 AND owner = ? AND writer = ?",
      [this.#stamp, [...ledger.segments], owner, this.#writer],
    );
    return entries.flat();
  }

  async #fill(owner: number, ledger: Ledger, number: number, sessions: readonly SessionVersion[]): Promise<Entry[]> {
    if (!ledger.segments.has(number)) this.tidying.add(this.#prune(owner, ledger));
    const [write, segment] = [{ segment: number }, `${this.#writer}.${number}`];
    ledger.segments.add(number);
    ledger.writing.add(write);
    await this.cql.batch(
      "INSERT INTO owned (owner, segment, id, since, made) VALUES (?, ?, ?, ?, ?)",
      sessions.map(({ id, version }) => [owner, segment, id, version, Date.now()]),
    ).finally(() => ledger.writing.delete(write));
    return sessions.map(({ id, version }) => ({ owner, segment, id, since: version }));
  }

  async #prune(owner: number, { segments, writing }: Ledger): Promise<void> {
    const idle = segments.values().filter((number) => !writing.values().some(({ segment }) => segment === number));
    const text = "SELECT id FROM owned WHERE owner = ? AND segment = ? LIMIT 1";
    await allOf(
      idle.take(PROBES).toArray().map(async (number) => {
        const used = (await this.cql.run(text, [owner, `${this.#writer}.${number}`])).length > 0;
        if (segments.delete(number) && used) segments.add(number);
      }),
    );
  }

  /** The entries must be ones that no row has or can come to have. */
  async remove(entries: readonly Entry[]): Promise<void> {
    const text = "DELETE FROM owned WHERE owner = ? AND segment = ? AND id = ? AND since = ?";
    const partitions = Map.groupBy(entries, ({ owner, segment }) => `${owner} ${segment}`).values().toArray();
    await allOf(partitions.map((some) => this.cql.batch(text, some.map((e) => [e.owner, e.segment, e.id, e.since]))));
  }

  async owners(): Promise<number[]> {
    const rows = await this.cql.run<{ owner: number }>("SELECT owner FROM owners WHERE part = 0", []);
    return [...new Set(rows.map(({ owner }) => owner))];
  }

  async listings(owner: number): Promise<Listing[]> {
    const rows = await this.cql.run<{ writer: string; segments: number[]; written: number }>(
      "SELECT writer, segments, writetime(segments) AS written FROM owners WHERE part = 0 AND owner = ?",
      [owner],
    );
    return rows.map(({ writer, segments, written }) => (
      { owner, writer, written, segments: segments.map((number) => `${writer}.${number}`).sort() }
    ));
  }

  /** `made` is the writer's time of day. */
  entries(owner: number, segment: string): Promise<(Entry & { readonly made: number })[]> {
    return this.cql.run("SELECT * FROM owned WHERE owner = ? AND segment = ?", [owner, segment]);
  }

  /** Removes a listing whose segments were all found empty, unless its writer has added to them since. */
  async forget({ owner, writer, written }: Listing): Promise<void> {
    const text = "DELETE FROM owners USING TIMESTAMP ? WHERE part = 0 AND owner = ? AND writer = ?";
    await this.cql.run(text, [written, owner, writer]);
  }
}
