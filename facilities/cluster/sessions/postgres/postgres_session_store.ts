import type { Database, Lane } from "../../../storage/postgres/database.ts";
import { keyChanges } from "../key_changes.ts";
import type { SessionChange, SessionClaim, SessionStore, StoredSession } from "../session_store.ts";
import { MIGRATIONS } from "./schema.ts";

const PAGE = 200;
/** JSON escapes it, so a body seldom has it. */
const SEPARATOR = "\x1e";

/** Every statement is a look-up by index. A plan that was made while the tables were empty would scan them for good. */
const LANE = {
  connections: 3,
  deadline: 3000,
  settings: {
    plan_cache_mode: "force_generic_plan",
    enable_seqscan: "off",
    enable_bitmapscan: "off",
    enable_hashjoin: "off",
    enable_mergejoin: "off",
  },
};

const COLUMNS = "id, owner::float8, version::float8, body";

/** Rows are locked in the order of their ids, as in a write, so that neither deadlocks with the other. */
const TRANSFER = `
  with claimed as materialized (
    select s.id from unnest($1::text[], $2::bigint[], $3::bigint[]) as c (id, owner, version),
    lateral (select * from sessions where id = c.id for update) s where s.owner = c.owner and s.version = c.version
  )
  update sessions set owner = $4, version = version + 1 where id = any (array(select id from claimed)) returning id`;

/** It steps through the index from each owner to the next. */
const OWNERS = `
  with recursive owners (owner) as (
    select min(owner) from sessions
    union all
    select (select min(owner) from sessions where owner > owners.owner) from owners where owner is not null
  )
  select owner::float8 from owners where owner is not null`;

const LIST = `select ${COLUMNS} from sessions s where s.owner = $1 and id > $2 order by s.owner, id limit ${PAGE}`;

/** Sessions in a cluster's database. Each call is one statement. */
export class PostgresSessionStore implements SessionStore {
  private constructor(private readonly lane: Lane) {}

  /** Closing it leaves the database open. */
  static async open(database: Database): Promise<PostgresSessionStore> {
    await database.migrate("sessions", MIGRATIONS);
    return new PostgresSessionStore(database.lane("sessions", LANE));
  }

  async write(owner: number, changes: readonly SessionChange[]): Promise<string[]> {
    const sorted = changes.toSorted(byId);
    const bodies = sorted.map(({ body }) => body ?? "");
    const separator = bodies.some((body) => body.includes(SEPARATOR)) ? SEPARATOR + crypto.randomUUID() : SEPARATOR;
    bodies.push("");
    const refused = await this.lane.query<{ id: string }>(
      "select id from write_sessions($1, $2::text::jsonb, $3, $4) id",
      [owner, JSON.stringify(sorted.map(outlineOf)), bodies.join(separator), separator],
    );
    return Array.from(refused, ({ id }) => id);
  }

  read(ids: readonly string[]): Promise<StoredSession[]> {
    return this.#sessions(`select ${COLUMNS} from sessions where id = any ($1::text[])`, [ids]);
  }

  async find(key: string): Promise<StoredSession | null> {
    const text = `select ${COLUMNS} from sessions where id = (select session from session_keys where key = $1)`;
    return (await this.#sessions(text, [key]))[0] ?? null;
  }

  async reserve(key: string, { id, owner, body }: StoredSession): Promise<StoredSession> {
    return (await this.#sessions(`select ${COLUMNS} from reserve_session($1, $2, $3, $4)`, [key, id, owner, body]))[0];
  }

  async transfer(claims: readonly SessionClaim[], to: number): Promise<string[]> {
    const sorted = claims.toSorted(byId);
    const columns = (["id", "owner", "version"] as const).map((name) => sorted.map((claim) => claim[name]));
    return Array.from(await this.lane.query<{ id: string }>(TRANSFER, [...columns, to]), ({ id }) => id);
  }

  async owners(): Promise<number[]> {
    return Array.from(await this.lane.query<{ owner: number }>(OWNERS), ({ owner }) => owner);
  }

  async list(owner: number, page: string | null): Promise<{ sessions: StoredSession[]; next: string | null }> {
    const sessions = await this.#sessions(LIST, [owner, page ?? ""]);
    return { sessions, next: sessions.length === PAGE ? sessions.at(-1)!.id : null };
  }

  close(): Promise<void> {
    return this.lane.close();
  }

  async #sessions(text: string, values: readonly unknown[]): Promise<StoredSession[]> {
    return [...await this.lane.query<StoredSession>(text, values)];
  }
}

function byId(a: { id: string }, b: { id: string }): number {
  return a.id < b.id ? -1 : 1;
}

/** A change as `write_sessions` takes it, with nothing for what is empty. */
function outlineOf(change: SessionChange): object {
  const { id, version, body, absorbed } = change;
  const { added, dropped } = keyChanges(change);
  return {
    id,
    version,
    removes: body === null || undefined,
    added: added.length > 0 ? added : undefined,
    dropped: dropped.length > 0 ? dropped : undefined,
    absorbed: absorbed.length > 0 ? absorbed : undefined,
  };
}
