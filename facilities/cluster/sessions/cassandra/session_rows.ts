import { applied, type Cql } from "../../../storage/cassandra/client.ts";
import type { SessionChange, StoredSession } from "../session_store.ts";

/** The owner in the row of a session that has been removed. */
export const REMOVED = -1;
/** Seconds for which that row stays, so that a late copy of the session's first write cannot bring it back. */
const REMEMBERED = 3600;

/** One entry of the index by owner. */
export interface Entry {
  readonly owner: number;
  readonly segment: string;
  readonly id: string;
  /** The version with which the session comes to this owner. */
  readonly since: number;
}

export interface Row {
  readonly id: string;
  /** Null if the session has not been created. */
  readonly owner: number | null;
  readonly version: number | null;
  readonly body: string | null;
  /** One to a line. */
  readonly keys: string | null;
  /** With `since`, it names the row's entry in the index by owner. */
  readonly segment: string | null;
  readonly since: number | null;
  /** Its part in a merge. While it has one, nothing else can change it. */
  readonly merge: string | null;
}

export function emptyRow(id: string, owner: number | null = null): Row {
  return { id, owner, version: null, body: null, keys: null, segment: null, since: null, merge: null };
}

export function sessionIn({ id, owner, version, body }: Row): StoredSession | null {
  return owner === null || owner === REMOVED ? null : { id, owner, version: version!, body: body ?? "" };
}

export function keysIn({ keys }: Row): string[] {
  return keys === null ? [] : keys.split("\n");
}

export function keysColumn({ keys }: SessionChange): string | null {
  return keys.length === 0 ? null : keys.join("\n");
}

/** With no INSERT a row has no marker, so it is gone when its last cell expires. */
const BURY = `UPDATE sessions USING TTL ${REMEMBERED}
  SET owner = ${REMOVED}, version = null, body = null, keys = null, segment = null, since = null, merge = null WHERE id = ?`;
const REPLACE =
  "UPDATE sessions SET owner = ?, version = ?, body = ?, keys = ?, segment = ?, since = ?, merge = ? WHERE id = ?";
const IF_UNUSED = "IF owner = null AND merge = null";
const IF_OLDER = "IF owner = ? AND version < ? AND merge = null";
const IF_SAME = "IF owner = ? AND version = ? AND merge = null";

/** The statements on the table of sessions. Every write is conditional, and says whether it was applied. */
export class SessionRows {
  constructor(private readonly cql: Cql) {}

  async read(id: string, serial = true): Promise<Row> {
    return (await this.cql.run<Row>("SELECT * FROM sessions WHERE id = ?", [id], serial))[0] ?? emptyRow(id);
  }

  create(change: SessionChange, { owner, segment }: Entry): Promise<boolean> {
    const text = `UPDATE sessions SET owner = ?, version = 1, body = ?, keys = ?, segment = ?, since = 1 WHERE id = ?`;
    return applied(this.cql, `${text} ${IF_UNUSED}`, [owner, change.body, keysColumn(change), segment, change.id]);
  }

  update(owner: number, change: SessionChange): Promise<boolean> {
    const { id, version, body } = change;
    if (body === null) return applied(this.cql, `${BURY} ${IF_OLDER}`, [id, owner, version]);
    const text = `UPDATE sessions SET version = ?, body = ?, keys = ? WHERE id = ? ${IF_OLDER}`;
    return applied(this.cql, text, [version, body, keysColumn(change), id, owner, version]);
  }

  /** Gives a session to the owner of its new entry. */
  transfer(from: number, { id, owner, segment, since }: Entry): Promise<boolean> {
    const text = `UPDATE sessions SET owner = ?, version = ?, segment = ?, since = ? WHERE id = ? ${IF_SAME}`;
    return applied(this.cql, text, [owner, since, segment, since, id, from, since - 1]);
  }

  /** If a session has not been created, it now never will be. */
  forbid(id: string): Promise<boolean> {
    return applied(this.cql, `UPDATE sessions SET owner = ${REMOVED} WHERE id = ? ${IF_UNUSED}`, [id]);
  }

  /** Gives a row a part in a merge, if it is as it was read. */
  enlist({ id, owner, version }: Row, merge: string): Promise<boolean> {
    return applied(this.cql, `UPDATE sessions SET merge = ? WHERE id = ? ${IF_SAME}`, [merge, id, owner, version]);
  }

  /** This and the next two need the row still to have that part in the merge. */
  replace({ id, owner, version, body, keys, segment, since, merge }: Row, part: string): Promise<boolean> {
    return applied(this.cql, `${REPLACE} IF merge = ?`, [owner, version, body, keys, segment, since, merge, id, part]);
  }

  release(id: string, part: string): Promise<boolean> {
    return applied(this.cql, "UPDATE sessions SET merge = null WHERE id = ? IF merge = ?", [id, part]);
  }

  bury(id: string, part: string): Promise<boolean> {
    return applied(this.cql, `${BURY} IF merge = ?`, [id, part]);
  }
}
