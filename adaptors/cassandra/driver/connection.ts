import cassandra from "cassandra-driver";
// The driver has no public way to prepare a statement without running it.
import PrepareHandler from "cassandra-driver/lib/prepare-handler.js";
import type { CassandraColumn, CassandraOptions, CassandraResult } from "../api.ts";
import type { Request } from "../request.ts";
import type { ConnectionSettings } from "../settings.ts";
import type { StatementCache } from "../statement_cache.ts";
import { clientOptionsOf } from "./client_options.ts";
import { type Column, columnsOf, type DriverColumn } from "./column_types.ts";
import { failureOf } from "./failures.ts";
import { rowOf } from "./rows.ts";

const { consistencies } = cassandra.types;

const LEVELS: Record<NonNullable<CassandraOptions["consistency"]>, number> = {
  // Its code is 0, which the driver would take for no level, and send as ONE.
  ANY: Object(consistencies.any),
  ONE: consistencies.one,
  TWO: consistencies.two,
  THREE: consistencies.three,
  QUORUM: consistencies.quorum,
  ALL: consistencies.all,
  LOCAL_ONE: consistencies.localOne,
  LOCAL_QUORUM: consistencies.localQuorum,
  EACH_QUORUM: consistencies.eachQuorum,
  SERIAL: consistencies.serial,
  LOCAL_SERIAL: consistencies.localSerial,
};

/** What the driver keeps of a statement that a server has prepared. */
interface Prepared {
  readonly meta: { readonly columns?: DriverColumn[] };
}

/** The options of a request, with the entity's own in place of those that it leaves out. */
export interface SendOptions extends Required<Omit<CassandraOptions, "timeout" | "tag">> {
  readonly fetchSize: number;
  readonly readTimeout: number;
}

/** One client of the driver, connected to a cluster. What it throws is a `CassandraError`. */
export class Connection {
  /** Hears that a host has come up or gone down. */
  onChange: (up: boolean) => void = () => {};
  readonly #client: cassandra.Client;
  readonly #balancing: cassandra.policies.loadBalancing.LoadBalancingPolicy;

  private constructor(private readonly settings: ConnectionSettings, private readonly cache: StatementCache) {
    const options = clientOptionsOf(settings);
    this.#balancing = options.policies!.loadBalancing!;
    this.#client = new cassandra.Client(options);
    Object.assign(this.#client.metadata, cache.driverMethods);
    this.#client.on("hostUp", () => this.onChange(true));
    this.#client.on("hostDown", () => this.onChange(false));
  }

  static async open(settings: ConnectionSettings, cache: StatementCache): Promise<Connection> {
    const connection = new Connection(settings, cache);
    await translated(connection.#client.connect());
    return connection;
  }

  get hosts(): { address: string; dataCentre: string; up: boolean }[] {
    return this.#client.hosts.values().map((host) => (
      { address: host.address, dataCentre: host.datacenter, up: host.isUp() }
    ));
  }

  /** Whether any host answers. */
  answers(): Promise<boolean> {
    // Since it is idempotent, the driver goes on to the next host if one fails.
    const options = { isIdempotent: true, readTimeout: this.settings.socket.connectTimeout };
    return this.#client.execute("SELECT key FROM system.local", [], options).then(() => true, () => false);
  }

  /** A statement's variables, if it is in the cache. */
  cached(query: string): Column[] | undefined {
    const prepared = this.cache.find(query) as Prepared | undefined;
    return prepared && columnsOf(prepared.meta.columns);
  }

  /** Asks the server for a statement's variables, and puts it in the cache. */
  async prepare(query: string): Promise<Column[]> {
    const { cache } = this;
    if (cache.find(query) !== undefined) cache.forget(query);
    try {
      const prepared = PrepareHandler.getPrepared(this.#client, this.#balancing, query, this.settings.keyspace);
      return columnsOf((await prepared as Prepared).meta.columns);
    } catch (error) {
      cache.forget(query);
      throw failureOf(error);
    }
  }

  /** `values` has what `bind` gave for each statement. */
  async send(request: Request, values: unknown[][], options: SendOptions): Promise<CassandraResult> {
    const { fetchSize, readTimeout } = options;
    const shared: cassandra.QueryOptions = {
      prepare: true,
      consistency: LEVELS[options.consistency],
      serialConsistency: LEVELS[options.serialConsistency],
      traceQuery: options.tracing,
      readTimeout,
    };
    if ("batch" in request) {
      const queries = request.batch.map(({ query }, index) => ({ query, params: values[index] }));
      const kind = { logged: request.type !== "unlogged", counter: request.type === "counter" };
      return resultOf(await translated(this.#client.batch(queries, { ...shared, ...kind })), request);
    }
    const { query, pageState } = request;
    const answer = await translated(this.#client.execute(query, values[0], { ...shared, fetchSize, pageState }));
    return resultOf(answer, request);
  }

  /** The requests that are under way fail. */
  close(): Promise<void> {
    this.onChange = () => {};
    return this.#client.shutdown();
  }
}

function translated<T>(work: Promise<T>): Promise<T> {
  return work.catch((error: unknown) => Promise.reject(failureOf(error)));
}

function resultOf(answer: cassandra.types.ResultSet, request: Request): CassandraResult {
  const columns = columnsOf(answer.columns as unknown as DriverColumn[] | null);
  return {
    rows: (answer.rows ?? []).map((row) => rowOf(columns, row)),
    columns: columns.map(({ name, type }): CassandraColumn => ({ name, type: type.name })),
    applied: answer.wasApplied(),
    next: answer.pageState && "query" in request ? { ...request, pageState: answer.pageState } : null,
    warnings: answer.info.warnings ?? [],
    traceId: answer.info.traceId?.toString() ?? null,
    tag: request.tag ?? null,
  };
}
