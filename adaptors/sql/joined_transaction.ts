import { type Alarms, CeratopsError, type LastResource } from "ceratops";
import { messageOf } from "../../actors/errors.ts";
import type { SqlResult } from "./api.ts";
import type { Database } from "./database.ts";
import { SqlError } from "./error.ts";
import type { Session } from "./session.ts";
import { checkStatement, type SqlStatement } from "./statement.ts";
import type { Statistics } from "./statistics.ts";

/** What a transaction needs of its entity. */
export interface Source {
  readonly entity: string;
  readonly alarms: Alarms;
  readonly statistics: Statistics;
  /** It throws an `SqlError` if none can be used now. */
  database(): Database;
}

/** The database's half of a handler's transaction. It has one connection, from its first query to its end. */
export class JoinedTransaction implements LastResource {
  readonly name: string;
  readonly #abandon = new AbortController();
  #held: { readonly database: Database; readonly session: Session } | null = null;
  /** Queries run one after another, in the order of their calls. */
  #queue: Promise<unknown> = Promise.resolve();
  #failure: SqlError | null = null;
  #ended = false;
  /** Whether it has committed, or may have. */
  #beyondRecall = false;

  constructor(private readonly source: Source) {
    this.name = `data source ${source.entity}`;
  }

  query<Row>(statement: SqlStatement<Row>): Promise<SqlResult<Row>> {
    if (this.#ended) return Promise.reject(new SqlError("invalid", "Cannot run a query: its transaction has ended"));
    const done = this.#queue.then(() => this.#run(statement));
    this.#queue = done.catch(() => {});
    return done;
  }

  async commit(): Promise<void> {
    const { alarms, statistics } = this.source;
    this.#ended = true;
    // The handler may not have awaited them all.
    await this.#queue;
    if (this.#failure !== null) throw this.#refusal("had a query fail", this.#failure);
    const { database, session } = this.#held!;
    this.#held = null;
    const xid = await database.commit(session).catch((error: unknown) => {
      throw this.#refusal("did not commit", error);
    });
    this.#beyondRecall = true;
    if (xid === null) return statistics.increment("Commits");
    const message = `Data source ${this.source.entity} lost its connection while it committed transaction ${xid} at ` +
      `${database.label}, and cannot find out the outcome. The service has rolled back, but the rows may be there`;
    statistics.increment("CommitsUnknown");
    alarms.raise({ type: "sql.commit-unknown", instance: xid, level: "major", message });
    throw new CeratopsError("conflict", message);
  }

  rollback(): void {
    this.#ended = true;
    if (!this.#beyondRecall) this.source.statistics.increment("Rollbacks");
    this.#abandon.abort(new SqlError("invalid", "The query's transaction has rolled back"));
    void this.#queue.then(() => this.#letGo());
  }

  async #run<Row>(statement: SqlStatement<Row>): Promise<SqlResult<Row>> {
    const { signal } = this.#abandon;
    if (this.#failure !== null) {
      const message = `Cannot run a query after another in its transaction has failed: ${this.#failure.message}`;
      throw new SqlError("invalid", message);
    }
    try {
      signal.throwIfAborted();
      checkStatement(statement);
      const database = this.#held?.database ?? this.source.database();
      const due = database.due();
      this.#held ??= { database, session: await database.begin(due, signal) };
      const { rows, count } = await this.#held.session.run(statement, due, signal);
      return { rows, count };
    } catch (thrown) {
      const error = (signal.aborted ? signal.reason : thrown) as SqlError;
      // Its locks are freed now, whatever the handler goes on to do.
      this.#letGo();
      throw this.#failure = error.uncertain ? new SqlError(error.reason, error.message) : error;
    }
  }

  #letGo(): void {
    void this.#held?.database.rollBack(this.#held.session);
    this.#held = null;
  }

  /** A `CeratopsError`, since it is no fault in the service's code. */
  #refusal(what: string, cause: unknown): CeratopsError {
    return new CeratopsError("conflict", `${this.name} ${what}: ${messageOf(cause)}`, { cause });
  }
}
