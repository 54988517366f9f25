import { checkValue, type Field, field } from "../../actors/definitions/field.ts";
import { messageOf } from "../../actors/errors.ts";
import { copyData } from "../../actors/transactions/plain_data.ts";
import {
  type CassandraBatch,
  CassandraError,
  type CassandraStatement,
  type CassandraValues,
  CONSISTENCIES,
  SERIAL_CONSISTENCIES,
} from "./api.ts";
import { LARGEST_PAGE, LONGEST_TIMEOUT } from "./properties.ts";

export type Request = CassandraStatement | CassandraBatch;

/** The protocol counts a batch's statements in 16 bits. */
const LARGEST_BATCH = 65_535;
/** It would move every service of the entity into another keyspace. */
const USE = /^(?:\s|(?:--|\/\/)[^\r\n]*[\r\n]|\/\*(?:[^*]|\*(?!\/))*\*\/)*use\b/i;

/** The members of a request. Those that are null are checked by code of their own. */
type Members = Readonly<Record<string, Field<unknown> | null>>;

const OPTIONS: Members = {
  consistency: field.choice(CONSISTENCIES),
  serialConsistency: field.choice(SERIAL_CONSISTENCIES),
  timeout: field.integer({ min: 1, max: LONGEST_TIMEOUT }),
  tracing: field.boolean(),
  tag: field.string(),
};
const STATEMENT: Members = {
  query: null,
  values: null,
  fetchSize: field.integer({ min: 1, max: LARGEST_PAGE }),
  pageState: field.string(),
  ...OPTIONS,
};
const BATCH: Members = { batch: null, type: field.choice(["logged", "unlogged", "counter"]), ...OPTIONS };

/** A checked copy of what a service asked for, since the service may change its own before it is sent. */
export function requestOf(given: string | Request, values?: CassandraValues): Request {
  try {
    if (typeof given !== "string" && values !== undefined) {
      throw new Error("values go beside a query's text, or else in the statement as its values");
    }
    const request = copyOf(typeof given === "string" ? { query: given, values } : given);
    if (!("batch" in Object(request))) checkStatement(request as CassandraStatement);
    else checkBatch(request as CassandraBatch);
    return request;
  } catch (error) {
    throw new CassandraError("invalid", `Cannot run a query: ${messageOf(error)}`);
  }
}

function copyOf(request: Request): Request {
  try {
    return copyData("statement", request);
  } catch (error) {
    // The runtime's advice is for state, where a ref can stand.
    const advice = "Give a timestamp as milliseconds, a map as an object or pairs, and a set as an array";
    throw new Error(messageOf(error).replace(/Keep an array.*$/, advice));
  }
}

function checkMembers(request: object, members: Members): void {
  for (const [name, value] of Object.entries(request)) {
    if (!Object.hasOwn(members, name)) {
      throw new Error(`${JSON.stringify(name)} is unknown. Known names: ${Object.keys(members).join(", ")}`);
    }
    if (value !== undefined && members[name] !== null) checkValue(name, members[name], value);
  }
}

function checkBatch(request: CassandraBatch): void {
  checkMembers(request, BATCH);
  const { batch } = request;
  if (!Array.isArray(batch) || batch.length === 0 || batch.length > LARGEST_BATCH) {
    throw new Error(`a batch is an array of 1 to ${LARGEST_BATCH} statements`);
  }
  for (const statement of batch) checkStatement(statement);
}

function checkStatement(statement: CassandraStatement): void {
  if (typeof statement?.query !== "string") throw new Error("a statement needs its query, as text");
  checkMembers(statement, STATEMENT);
  const { query, values = [], pageState = "00" } = statement;
  if (typeof values !== "object" || values === null || values instanceof Uint8Array) {
    throw new Error("values must be an array, or an object with the names of the variables");
  }
  if (pageState.length % 2 !== 0 || !/^[\da-f]+$/.test(pageState)) throw new Error("pageState must come from a result");
  if (USE.test(query)) throw new Error("an entity has one keyspace, so in place of USE, write keyspace.table");
}

/** For an operator. A query's text is left out, since it may have values in it. */
export function describe(request: Request): string {
  if ("batch" in request) return `Cassandra batch of ${request.batch.length}`;
  return `Cassandra ${/^\s*([a-z]+)/i.exec(request.query)?.[1].toUpperCase() ?? "query"}`;
}
