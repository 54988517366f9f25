/**
 * The SQL adaptor: pooled PostgreSQL data sources, whose queries commit with the handler that makes them.
 *
 * @module
 */

export { SqlAdaptor } from "./adaptor.ts";
export { Sql, type SqlDataSource, type SqlFailureEvent, type SqlResult, type SqlResultEvent } from "./api.ts";
export { dataSources } from "./data_sources.ts";
export { SqlError, type SqlFault } from "./error.ts";
export type { SqlProperties } from "./properties.ts";
export { sql, type SqlRow, type SqlStatement, type SqlValue } from "./statement.ts";
