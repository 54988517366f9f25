import type { DatabaseSync, StatementSync } from "node:sqlite";
import { openDatabase } from "../../../storage/sqlite/open_database.ts";
import { keyChanges } from "../key_changes.ts";
import type { SessionChange, SessionClaim, StoredSession } from "../session_store.ts";

const PAGE = 200;

/** A released entry never changes: add another. */
const MIGRATIONS = [
  `CREATE TABLE sessions (id TEXT PRIMARY KEY, owner INTEGER NOT NULL, version INTEGER NOT NULL, body TEXT NOT NULL) STRICT;
   CREATE INDEX sessions_by_owner ON sessions (owner, id);
   CREATE TABLE session_keys (key TEXT PRIMARY KEY, session TEXT NOT NULL) STRICT, WITHOUT ROWID`,
];

const STATEMENTS = {
  head: "SELECT owner, version FROM sessions WHERE id = ?",
  read: "SELECT * FROM sessions WHERE id = ?",
  find: "SELECT * FROM sessions WHERE id = (SELECT session FROM session_keys WHERE key = ?)",
  list: `SELECT * FROM sessions WHERE owner = ? AND id > ? ORDER BY id LIMIT ${PAGE}`,
  nextOwner: "SELECT min(owner) AS owner FROM sessions WHERE owner > ?",
  create: "INSERT INTO sessions VALUES (?, ?, 1, ?)",
  update: "UPDATE sessions SET version = ?, body = ? WHERE id = ?",
  transfer: "UPDATE sessions SET owner = ?, version = version + 1 WHERE id = ? AND owner = ? AND version = ?",
  remove: "DELETE FROM sessions WHERE id = ?",
  addKey: "INSERT OR REPLACE INTO session_keys VALUES (?, ?)",
  dropKey: "DELETE FROM session_keys WHERE key = ? AND session = ?",
};

type Prepared = Record<keyof typeof STATEMENTS, StatementSync>;

/** The calls of `SessionStore` on one SQLite file. Each blocks, and is one transaction. */
export class SessionFile {
  readonly #database: DatabaseSync;
  readonly #sql: Prepared;

  constructor(path: string) {
    const database = this.#database = openDatabase(path, MIGRATIONS);
    try {
      const prepared = Object.entries(STATEMENTS).map(([name, text]) => [name, database.prepare(text)]);
      this.#sql = Object.fromEntries(prepared) as Prepared;
    } catch (error) {
      database.close();
      throw error;
    }
  }

  write(owner: number, changes: readonly SessionChange[]): string[] {
    return this.#atomically(() => changes.filter((change) => !this.#change(owner, change)).map(({ id }) => id));
  }

  #change(owner: number, change: SessionChange): boolean {
    const [sql, { id, version, body, absorbed }] = [this.#sql, change];
    const heads = [id, ...absorbed].map((each) => sql.head.get(each) as SessionClaim | undefined);
    if (heads.some((head) => head !== undefined && head.owner !== owner)) return false;
    const [stored] = heads;
    if (stored === undefined && (body === null || version !== 1)) return body === null;
    if (stored !== undefined && version <= stored.version) return true;
    if (body === null) sql.remove.run(id);
    else if (stored === undefined) sql.create.run(id, owner, body);
    else sql.update.run(version, body, id);
    for (const each of absorbed) sql.remove.run(each);
    const { added, dropped } = keyChanges(change);
    for (const key of dropped) for (const each of [id, ...absorbed]) sql.dropKey.run(key, each);
    for (const key of added) sql.addKey.run(key, id);
    return true;
  }

  read(ids: readonly string[]): StoredSession[] {
    return ids.flatMap((id) => sessionsOf(this.#sql.read, id));
  }

  find(key: string): StoredSession | null {
    return sessionsOf(this.#sql.find, key)[0] ?? null;
  }

  reserve(key: string, session: StoredSession): StoredSession {
    return this.find(key) ?? this.#atomically(() => {
      this.#sql.create.run(session.id, session.owner, session.body);
      this.#sql.addKey.run(key, session.id);
      return session;
    });
  }

  transfer(claims: readonly SessionClaim[], to: number): string[] {
    const moves = ({ id, owner, version }: SessionClaim): boolean =>
      this.#sql.transfer.run(to, id, owner, version).changes > 0;
    return this.#atomically(() => claims.filter(moves).map(({ id }) => id));
  }

  owners(): number[] {
    const owners: number[] = [];
    for (;;) {
      const { owner } = this.#sql.nextOwner.get(owners.at(-1) ?? -1)!;
      if (owner === null) return owners;
      owners.push(owner as number);
    }
  }

  list(owner: number, page: string | null): { sessions: StoredSession[]; next: string | null } {
    const sessions = sessionsOf(this.#sql.list, owner, page ?? "");
    return { sessions, next: sessions.length === PAGE ? sessions.at(-1)!.id : null };
  }

  close(): void {
    this.#database.close();
  }

  #atomically<T>(work: () => T): T {
    this.#database.exec("BEGIN IMMEDIATE");
    try {
      const result = work();
      this.#database.exec("COMMIT");
      return result;
    } finally {
      if (this.#database.isTransaction) this.#database.exec("ROLLBACK");
    }
  }
}

function sessionsOf(statement: StatementSync, ...values: (string | number)[]): StoredSession[] {
  return statement.all(...values) as unknown as StoredSession[];
}
