import { ApplicationError } from "ceratops";

/** Why a query failed. */
export interface SqlFault {
  /**
   * `rejected`: the server refused it. `invalid`: it was not fit to send. `unavailable`: the server is out of reach, or
   * the entity is not active. `busy`: no connection was free in time. `timeout`: it ran out of time. `too-large`: its
   * result passed a limit.
   */
  readonly reason: "rejected" | "invalid" | "unavailable" | "busy" | "timeout" | "too-large";
  readonly message: string;
  /** The server's code for a query that it rejected, such as 23505 for a duplicate key. */
  readonly sqlState: string | null;
  /** Whether it may have taken effect all the same. That is never so for a query that joined a transaction. */
  readonly uncertain: boolean;
}

/** What a query rejects with. */
export class SqlError extends ApplicationError implements SqlFault {
  override name = "SqlError";
  readonly sqlState: string | null;
  readonly uncertain: boolean;

  constructor(
    readonly reason: SqlFault["reason"],
    message: string,
    options: ErrorOptions & Partial<Pick<SqlFault, "sqlState" | "uncertain">> = {},
  ) {
    super(message, options);
    this.sqlState = options.sqlState ?? null;
    this.uncertain = options.uncertain ?? false;
  }
}
