import { messageOf } from "../../actors/errors.ts";
import type { Connection } from "../../facilities/storage/postgres/connection.ts";
import type { SqlResult } from "./api.ts";
import { SqlError } from "./error.ts";
import type { SqlProperties } from "./properties.ts";
import type { SqlStatement } from "./statement.ts";

/** A connection of the pool, which runs one statement at a time within the limits. */
export class Session {
  /** When it was last lent or given back, by `performance.now`. */
  since = 0;
  #bytes = 0;

  constructor(readonly connection: Connection, private readonly limits: SqlProperties) {
    connection.meter((bytes) => {
      if ((this.#bytes += bytes) > limits.MaxResultSize) {
        this.#tooLarge(`${limits.MaxResultSize} bytes (MaxResultSize)`);
      }
    });
  }

  get broken(): boolean {
    return this.connection.failure !== null;
  }

  /**
   * It rejects with an `SqlError`. Unless the statement itself was at fault, the session is then broken, since nothing
   * else stops a statement at once. `due` is by `performance.now`.
   */
  async run<Row>(
    { text, values }: SqlStatement<Row>,
    due: number,
    signal?: AbortSignal,
  ): Promise<SqlResult<Row> & { readonly command: string }> {
    const { connection, limits: { MaxRows, QueryTimeout } } = this;
    const late = (): void => this.#cut("timeout", `There was no answer within ${QueryTimeout} ms (QueryTimeout)`);
    const abandon = (): void => this.#cut("unavailable", messageOf(signal!.reason));
    const timer = setTimeout(late, Math.max(0, due - performance.now()));
    const rows: Row[] = [];
    const take = (row: unknown): void => {
      if (rows.length < MaxRows) rows.push(row as Row);
      else this.#tooLarge(`${MaxRows} rows (MaxRows)`);
    };
    // The simple protocol, which the library would choose for no values, runs several statements from one text.
    const options = { prepare: true, simple: false };
    this.#bytes = 0;
    if (signal?.aborted) abandon();
    signal?.addEventListener("abort", abandon);
    try {
      const done = await connection.perform((sql) => sql.unsafe(text, values as never[], options).forEach(take));
      if (connection.failure instanceof SqlError) throw connection.failure;
      return { rows, count: done.count ?? rows.length, command: done.command };
    } catch (error) {
      throw this.#explain(error);
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener("abort", abandon);
    }
  }

  close(): void {
    this.connection.end(new SqlError("unavailable", "The connection has been closed"));
  }

  #tooLarge(limit: string): void {
    if (!this.broken) this.#cut("too-large", `The result has more than ${limit}`);
  }

  #cut(reason: SqlError["reason"], message: string): void {
    this.connection.end(new SqlError(reason, message, { uncertain: true }));
  }

  #explain(cause: unknown): SqlError {
    if (cause instanceof SqlError) return cause;
    if (this.broken) return new SqlError("unavailable", messageOf(cause), { uncertain: true });
    const { severity, code } = cause as { severity?: string; code?: string };
    if (severity === undefined) return new SqlError("invalid", `Cannot send the query: ${messageOf(cause)}`, { cause });
    return new SqlError("rejected", messageOf(cause), { sqlState: code, cause });
  }
}
