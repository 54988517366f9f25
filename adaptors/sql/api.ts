// What a service sees of a database.

import { type ActivityContext, defineEvent, type EventType } from "ceratops";
import { bundledId } from "../../actors/definitions/component_id.ts";
import type { SqlFault } from "./error.ts";
import type { SqlRow, SqlStatement } from "./statement.ts";

/** What a statement gave. */
export interface SqlResult<Row = SqlRow> {
  readonly rows: Row[];
  /** The rows that it gave or changed. */
  readonly count: number;
}

/** What a link to the SQL adaptor gives. */
export interface SqlDataSource {
  /**
   * Runs a statement now, as part of the handler's transaction, so that both commit or both roll back. It rejects with
   * an `SqlError`, and then the transaction cannot commit. With `join: false`, the statement commits by itself at once.
   */
  query<Row>(statement: SqlStatement<Row>, options?: { join?: boolean }): Promise<SqlResult<Row>>;
  /**
   * Runs a statement by itself, once the handler's transaction has committed. Attach to the activity for its one event,
   * `Sql.Result` or `Sql.Failure`, which has the tag.
   */
  submit(statement: SqlStatement<unknown>, options?: { tag?: string }): ActivityContext;
}

/** The result of a submitted statement. */
export interface SqlResultEvent extends SqlResult {
  readonly tag: string | null;
}

/** The failure of a submitted statement. */
export interface SqlFailureEvent extends SqlFault {
  readonly tag: string | null;
}

/** The events of the SQL adaptor. */
export const Sql: { readonly Result: EventType<SqlResultEvent>; readonly Failure: EventType<SqlFailureEvent> } = {
  Result: defineEvent({ id: bundledId("Sql.Result"), bind: (result: SqlResultEvent) => result }),
  Failure: defineEvent({ id: bundledId("Sql.Failure"), bind: (failure: SqlFailureEvent) => failure }),
};
