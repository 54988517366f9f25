import { field, type ValuesOf } from "ceratops";

/** In milliseconds. */
const HOUR = 3_600_000;

export const PROPERTIES = {
  Url: field.string({ secret: true, description: "postgres://user:password@host:port/database" }),
  MaxConnections: field.integer({ default: 15, min: 1, max: 1000, description: "Connections in use at once" }),
  MaxPoolSize: field.optional(
    field.integer({ min: 0, description: "A connection that comes back is closed if more than this are open" }),
  ),
  MaxIdleTime: field.integer({ default: 600, min: 0, description: "Seconds that an unused connection is kept" }),
  IdleCheckInterval: field.integer({
    default: 10,
    min: 0,
    max: 86_400,
    description: "Seconds between checks of the server and of the idle connections. With 0 there are none",
  }),
  MaxWaiting: field.integer({ default: 1000, min: 0, description: "Queries that may wait for a connection" }),
  QueryTimeout: field.integer({
    default: 3000,
    min: 1,
    max: HOUR,
    description: "Milliseconds for a query, with its wait for a connection, and for a commit",
  }),
  TransactionIdleTimeout: field.integer({
    default: 30_000,
    min: 1,
    max: HOUR,
    description: "Milliseconds between two queries of a transaction, after which the server ends it",
  }),
  CommitCheckTimeout: field.integer({
    default: 10_000,
    min: 0,
    max: HOUR,
    description: "Milliseconds for which the outcome of a commit that got no answer is sought",
  }),
  MaxRows: field.integer({ default: 10_000, min: 1, description: "Rows in one result" }),
  MaxResultSize: field.integer({ default: 16_777_216, min: 4096, description: "Bytes in one result, as it is sent" }),
};

/** The properties of an SQL adaptor entity. */
export type SqlProperties = ValuesOf<typeof PROPERTIES>;
