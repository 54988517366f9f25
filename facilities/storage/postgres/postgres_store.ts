import type { ComponentId } from "../../../actors/definitions/component_id.ts";
import type { ProfileChange, ProfileValues } from "../../profiles/profile_store.ts";
import { BATCH_SIZE, type RecordRange, refusal, type Revision, type StoreChange } from "../management_store.ts";
import {
  type Announcement,
  FEED_LENGTH,
  FEED_PAGE,
  type FeedEntry,
  type SharedStore,
  type Snapshot,
  type StoreWrite,
} from "../shared_store.ts";
import type { Database, Lane } from "./database.ts";
import { type EncodedWrite, encodeWrite, escaped, unescaped } from "./encoded_write.ts";
import { FEED_CHANNEL, MANAGEMENT_MIGRATIONS } from "./management_schema.ts";
import { groupJson, groupSize, type Obstacles, verdictOn } from "./write_group.ts";

/** Milliseconds for a statement, which may carry the code of a unit. */
const DEADLINE = 15_000;
/** Profiles of a removed table that are deleted in one go. */
const SWEPT = 5000;
/** A plan is kept, and one that was made for an empty table would scan it whole for ever. */
const BY_INDEX = { enable_seqscan: "off", enable_bitmapscan: "off" };

const TABLES = "select coalesce(json_agg(array[name, spec]), '[]')::text from profile_tables where name is not null";
const LATEST = "select revision from revisions order by number desc limit 1";

interface Queued extends PromiseWithResolvers<boolean> {
  readonly write: EncodedWrite;
}

/** The management store of a cluster. Writes that come while one group is being committed form the next. */
export class PostgresStore implements SharedStore {
  readonly #lanes: Readonly<Record<"writes" | "reads" | "feed", Lane>>;
  readonly #calls = new Set<Promise<unknown>>();
  #queue: Queued[] = [];
  #writing = false;
  #sweeping: Promise<void> = Promise.resolve();
  #closed: Promise<void> | null = null;

  private constructor(private readonly database: Database, private readonly feedLength: number) {
    this.#lanes = {
      writes: database.lane("management writes", { deadline: DEADLINE }),
      reads: database.lane("management reads", { deadline: DEADLINE, settings: BY_INDEX }),
      feed: database.lane("management feed", { settings: BY_INDEX }),
    };
  }

  /** Closing the store leaves the database open. */
  static async open(
    database: Database,
    { feedLength = FEED_LENGTH }: { feedLength?: number } = {},
  ): Promise<PostgresStore> {
    await database.migrate("management", MANAGEMENT_MIGRATIONS);
    const store = new PostgresStore(database, feedLength);
    store.#sweep();
    return store;
  }

  async readRevision(number?: number): Promise<Revision | null> {
    const [row] = await this.#read<{ revision: string }>(
      number === undefined ? LATEST : "select revision from revisions where number = $1::bigint",
      number === undefined ? [] : [number],
    );
    return JSON.parse(row?.revision ?? "null");
  }

  async commit(revision: Revision, changes: readonly StoreChange[] = []): Promise<void> {
    await this.#enqueue({ revision, changes });
  }

  async write(changes: readonly StoreChange[]): Promise<void> {
    await this.#enqueue({ changes });
  }

  writeProfiles(changes: readonly ProfileChange[]): Promise<void> {
    return this.write(changes);
  }

  append(write: StoreWrite, announcement: Announcement): Promise<boolean> {
    return this.#enqueue(write, announcement);
  }

  async listTables(): Promise<{ name: string; spec: ComponentId }[]> {
    const [{ tables }] = await this.#read<{ tables: string }>(`select (${TABLES}) as tables`);
    return tablesOf(tables);
  }

  async *readProfiles(table: string): AsyncIterable<(readonly [string, ProfileValues])[]> {
    for (let after: string | null = null;;) {
      const rows: { name: string; attributes: string }[] = await this.#read(
        `select name, attributes from profiles
         where table_id = (select id from profile_tables where name = $1) and name ${after === null ? ">=" : ">"} $2
         order by name limit ${BATCH_SIZE}`,
        [escaped(table), after ?? ""],
      );
      if (rows.length > 0) yield rows.map(({ name, attributes }) => [unescaped(name), JSON.parse(attributes)]);
      if (rows.length < BATCH_SIZE) return;
      after = rows.at(-1)!.name;
    }
  }

  async readRecord(kind: string, key: string): Promise<unknown> {
    const text = "select value from records where kind = $1 and key = $2";
    const [row] = await this.#read<{ value: string }>(text, [escaped(kind), escaped(key)]);
    return JSON.parse(row?.value ?? "null");
  }

  async listRecords(kind: string, range: RecordRange = {}): Promise<{ key: string; value: unknown }[]> {
    const { after, descending, limit = null } = range;
    const beyond = after === undefined ? "" : `and key ${descending ? "<" : ">"} $3`;
    const rows = await this.#read<{ key: string; value: string }>(
      `select key, value from records where kind = $1 ${beyond} order by key ${descending ? "desc" : ""} limit $2`,
      [escaped(kind), limit, ...after === undefined ? [] : [escaped(after)]],
    );
    return rows.map(({ key, value }) => ({ key: unescaped(key), value: JSON.parse(value) }));
  }

  async readFeed({ position, id }: Omit<FeedEntry, "text">): Promise<FeedEntry[] | null> {
    const [first, ...rest] = await this.#read<FeedEntry>(
      `select position::float8, id, case when position > $1 then notice end as text
       from feed where position >= $1 order by feed.position limit ${FEED_PAGE + 1}`,
      [position],
      this.#lanes.feed,
    );
    return first?.position === position && first.id === id ? rest : null;
  }

  async snapshot(): Promise<Snapshot> {
    const [row] = await this.#read<{ position: number; id: string; revision: string | null; tables: string }>(
      `select position::float8, id, (${LATEST}) as revision, (${TABLES}) as tables
       from feed order by feed.position desc limit 1`,
      [],
      this.#lanes.feed,
    );
    return { ...row, revision: JSON.parse(row.revision ?? "null"), tables: tablesOf(row.tables) };
  }

  watch(listener: () => void): () => void {
    return this.database.listen(FEED_CHANNEL, listener);
  }

  close(): Promise<void> {
    return this.#closed ??= Promise.allSettled(this.#calls).then(async () => {
      await Promise.all(Object.values(this.#lanes).map((lane) => lane.close()));
      await this.#sweeping;
    });
  }

  #read<Row>(text: string, values: readonly unknown[] = [], lane: Lane = this.#lanes.reads): Promise<Row[]> {
    return this.#call(() => lane.query<Row>(text, values));
  }

  async #call<T>(work: () => Promise<T>): Promise<T> {
    if (this.#closed !== null) throw refusal.closed();
    const call = work();
    this.#calls.add(call);
    try {
      return await call;
    } finally {
      this.#calls.delete(call);
    }
  }

  #enqueue(write: StoreWrite, announcement?: Announcement): Promise<boolean> {
    return this.#call(() => {
      const queued = { write: encodeWrite(write, announcement), ...Promise.withResolvers<boolean>() };
      this.#queue.push(queued);
      if (!this.#writing) queueMicrotask(() => void this.#drain());
      this.#writing = true;
      return queued.promise;
    });
  }

  async #drain(): Promise<void> {
    while (this.#queue.length > 0) {
      const group = this.#queue.splice(0, groupSize(this.#queue));
      try {
        await this.#commit(group);
      } catch (error) {
        // Those behind it would each wait as long, and be made long after their callers had given up.
        for (const { reject } of [...group, ...this.#queue.splice(0)]) reject(error);
      }
      if (group.some(({ write }) => write.steps.some(({ op }) => op === "remove-table"))) this.#sweep();
    }
    this.#writing = false;
  }

  /** Those that cannot be made are answered, and the rest are sent again. */
  async #commit(group: readonly Queued[]): Promise<void> {
    const [{ answer }] = await this.#lanes.writes.query<{ answer: string | null }>(
      "select write_group($1::text::jsonb, $2) as answer",
      [groupJson(group.map(({ write }) => write)), this.feedLength],
    );
    if (answer === null) return group.forEach(({ resolve }) => resolve(true));
    const obstacles: Obstacles = JSON.parse(answer);
    const rest = group.filter(({ write, resolve, reject }) => {
      const verdict = verdictOn(write, obstacles);
      if (verdict === "overtaken") resolve(false);
      else if (verdict !== null) reject(verdict);
      return verdict === null;
    });
    if (rest.length > 0) await this.#commit(rest);
  }

  /** What a failure leaves is swept after the next removal or start, on any node. */
  #sweep(): void {
    const more = async (): Promise<boolean> =>
      (await this.#lanes.reads.query<{ more: boolean }>(`select sweep_profiles(${SWEPT}) as more`))[0].more;
    this.#sweeping = this.#sweeping.then(async () => {
      while (this.#closed === null && await more());
    }).catch(() => {});
  }
}

function tablesOf(json: string): { name: string; spec: ComponentId }[] {
  return (JSON.parse(json) as [string, string][])
    .map(([name, spec]) => ({ name: unescaped(name), spec: JSON.parse(spec) }))
    .sort((a, b) => a.name < b.name ? -1 : 1);
}
