/**
 * The Cassandra adaptor: CQL queries that a service awaits, or has answered by events.
 *
 * @module
 */

export { CassandraAdaptor } from "./adaptor.ts";
export {
  Cassandra,
  type CassandraBatch,
  type CassandraColumn,
  CassandraError,
  type CassandraFailure,
  type CassandraOptions,
  type CassandraProvider,
  type CassandraResult,
  type CassandraRow,
  type CassandraStatement,
  type CassandraValue,
  type CassandraValues,
} from "./api.ts";
export type { CassandraProperties } from "./properties.ts";
