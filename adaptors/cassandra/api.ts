// What a service sees of Cassandra.

import { type AdaptorType, defineAdaptorType } from "../../actors/definitions/adaptor.ts";
import { bundledId } from "../../actors/definitions/component_id.ts";
import type { ActivityContext } from "../../actors/definitions/context.ts";
import { defineEvent, type EventType } from "../../actors/definitions/event.ts";

export const SERIAL_CONSISTENCIES = ["SERIAL", "LOCAL_SERIAL"] as const;
export const CONSISTENCIES = [
  ...["ANY", "ONE", "TWO", "THREE", "QUORUM", "ALL", "LOCAL_ONE", "LOCAL_QUORUM", "EACH_QUORUM"] as const,
  ...SERIAL_CONSISTENCIES,
] as const;

/** A CQL value as plain data. It has the same form in a row as in a statement. */
export type CassandraValue =
  | null
  | boolean
  | number
  | bigint
  | string
  | Uint8Array
  | readonly CassandraValue[]
  | { readonly [name: string]: CassandraValue };

/** Values by the names of their columns. */
export type CassandraRow = Record<string, CassandraValue>;

/** The values of a statement's variables, by position or by name. */
export type CassandraValues = readonly CassandraValue[] | Readonly<CassandraRow>;

/** What a statement or a batch may set for itself, in place of the entity's properties. */
export interface CassandraOptions {
  readonly consistency?: typeof CONSISTENCIES[number];
  /** For the condition of a conditional write. */
  readonly serialConsistency?: typeof SERIAL_CONSISTENCIES[number];
  /** Milliseconds for the answer, with the time to prepare. */
  readonly timeout?: number;
  /** Has the server trace it, under the result's `traceId`. */
  readonly tracing?: boolean;
  /** Comes back with the answer, to tell it from others. */
  readonly tag?: string;
}

/** One statement, as plain data. */
export interface CassandraStatement extends CassandraOptions {
  readonly query: string;
  readonly values?: CassandraValues;
  /** The most rows in a page. */
  readonly fetchSize?: number;
  /** Where its page begins. A result's `next` has it. */
  readonly pageState?: string;
}

/** Writes that are sent together. The options of its statements are ignored. */
export interface CassandraBatch extends CassandraOptions {
  readonly batch: readonly CassandraStatement[];
  /** It is `logged` by default. */
  readonly type?: "logged" | "unlogged" | "counter";
}

/** A column, or a variable of a statement. */
export interface CassandraColumn {
  readonly name: string;
  /** As in CQL, such as `list<int>`. */
  readonly type: string;
}

/** One page of an answer, as plain data. `Row` is the caller's word for what the columns are. */
export interface CassandraResult<Row = CassandraRow> {
  readonly rows: Row[];
  readonly columns: CassandraColumn[];
  /** False only for a conditional write whose condition did not hold. */
  readonly applied: boolean;
  /** The statement that fetches the next page, or null after the last. */
  readonly next: CassandraStatement | null;
  readonly warnings: string[];
  /** The `session_id` in the keyspace `system_traces`, or null if it was not traced. */
  readonly traceId: string | null;
  readonly tag: string | null;
}

/** Why a query has no result. */
export interface CassandraFailure {
  /** It was refused if this is `invalid` or `unavailable`. After `timeout` or `failed`, it may have taken effect. */
  readonly reason: "invalid" | "unavailable" | "timeout" | "failed";
  readonly message: string;
  readonly tag: string | null;
}

/** What a call of the provider throws. */
export class CassandraError extends Error {
  override name = "CassandraError";

  constructor(readonly reason: CassandraFailure["reason"], message: string, options?: ErrorOptions) {
    super(message, options);
  }
}

/** What a link to the Cassandra adaptor gives. */
export interface CassandraProvider {
  /** Runs it at once. A rollback does not undo it. */
  execute<Row = CassandraRow>(query: string, values?: CassandraValues): Promise<CassandraResult<Row>>;
  execute<Row = CassandraRow>(statement: CassandraStatement | CassandraBatch): Promise<CassandraResult<Row>>;
  /** Runs it when the transaction commits. Attach to the activity, which has one event, `Result` or `Failure`. */
  submit(query: string, values?: CassandraValues): ActivityContext;
  submit(statement: CassandraStatement | CassandraBatch): ActivityContext;
  /** Has the server check a statement, and returns its variables. Running a statement prepares it anyway. */
  prepare(query: string): Promise<CassandraColumn[]>;
}

/** What services link to, as in `link(Cassandra, "cassandra")`, and the events that answer `submit`. */
export const Cassandra: AdaptorType<CassandraProvider> & {
  readonly Result: EventType<CassandraResult>;
  readonly Failure: EventType<CassandraFailure>;
} = {
  ...defineAdaptorType<CassandraProvider>({ id: bundledId("CassandraType") }),
  Result: defineEvent({ id: bundledId("Cassandra.Result"), bind: (result: CassandraResult) => result }),
  Failure: defineEvent({ id: bundledId("Cassandra.Failure"), bind: (failure: CassandraFailure) => failure }),
};
