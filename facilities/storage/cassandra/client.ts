import cassandra from "cassandra-driver";
import { CeratopsError, messageOf } from "../../../actors/errors.ts";
import { labelOf } from "../server_url.ts";
import type { Address } from "./address.ts";

const { consistencies, responseErrorCodes: codes, Long } = cassandra.types;

/** Milliseconds for an answer. It is longer than Cassandra's own time for a write, so that Cassandra gives up first. */
const DEADLINE = 3000;
/** Milliseconds between two tries to reach a host that is down. */
const RECONNECT = 250;
/** Statements under way at once. The driver fails those that a connection has no room for. */
const MOST_AT_ONCE = 128;
const LASTING: readonly number[] = [codes.badCredentials, codes.unauthorized, codes.invalid, codes.configError];

/**
 * Prepared statements at quorum. A `bigint` comes back as a number. After an error with the code `overloaded`, the
 * statement may have taken effect, or may yet.
 */
export interface Cql {
  /** A `serial` read first finishes any conditional write that is half done. */
  run<Row>(text: string, values: readonly unknown[], serial?: boolean): Promise<Row[]>;
  /** Runs one statement for several rows of one partition. */
  batch(text: string, rows: readonly (readonly unknown[])[]): Promise<void>;
  close(): Promise<void>;
}

/** Runs a conditional write, and says whether it was applied. */
export async function applied(cql: Cql, text: string, values: readonly unknown[]): Promise<boolean> {
  return (await cql.run<{ "[applied]": boolean }>(text, values))[0]["[applied]"];
}

/** The driver, set up never to repeat a statement by itself. */
export class CassandraClient implements Cql {
  readonly #driver: cassandra.Client;
  readonly #waiting: (() => void)[] = [];
  #running = 0;
  #answeredAt = 0;

  /** With `inKeyspace`, statements need not name the keyspace, which must exist. */
  constructor(private readonly address: Address, inKeyspace: boolean) {
    const { endpoints, credentials, datacenter, keyspace, tls } = address;
    const { loadBalancing, reconnection, retry } = cassandra.policies;
    const names = endpoints.map(({ host }) => host);
    const hosts = datacenter === undefined
      ? new loadBalancing.RoundRobinPolicy()
      : new loadBalancing.DCAwareRoundRobinPolicy(datacenter);
    this.#driver = new cassandra.Client({
      contactPoints: endpoints.map(labelOf),
      // The port of the hosts that it discovers.
      protocolOptions: { port: endpoints[0].port },
      credentials,
      keyspace: inKeyspace ? keyspace : undefined,
      applicationName: "Ceratops",
      sslOptions: tls === null
        ? undefined
        : { ...tls.options, checkServerIdentity: (host, peer) => tls.objection(peer, [host, ...names]) },
      socketOptions: { connectTimeout: DEADLINE, readTimeout: DEADLINE },
      pooling: { heartBeatInterval: 2000 },
      queryOptions: { prepare: true, consistency: consistencies.quorum, serialConsistency: consistencies.serial },
      policies: {
        loadBalancing: new loadBalancing.TokenAwarePolicy(hosts),
        reconnection: new reconnection.ConstantReconnectionPolicy(RECONNECT),
        retry: new retry.FallthroughRetryPolicy(),
      },
    });
  }

  /** Returns the number of hosts in each data centre. */
  async connect(): Promise<Map<string, number>> {
    await this.#send(() => this.#driver.connect());
    const byCentre = Map.groupBy(this.#driver.hosts.values(), ({ datacenter }) => datacenter);
    return new Map(byCentre.entries().map(([name, hosts]) => [name, hosts.length]));
  }

  /** Changes the schema, and waits until the hosts agree on it. */
  async define(text: string): Promise<void> {
    await this.#send(() => this.#driver.execute(text, [], { prepare: false, readTimeout: 30_000 }));
  }

  async run<Row>(text: string, values: readonly unknown[], serial = false): Promise<Row[]> {
    const options = { consistency: serial ? consistencies.serial : consistencies.quorum };
    const { rows = [] } = await this.#send(() => this.#driver.execute(text, [...values], options));
    for (const row of rows) {
      for (const name of Object.keys(row)) if (row[name] instanceof Long) row[name] = row[name].toNumber();
    }
    return rows as Row[];
  }

  async batch(query: string, rows: readonly (readonly unknown[])[]): Promise<void> {
    await this.#send(() => this.#driver.batch(rows.map((row) => ({ query, params: [...row] })), { logged: false }));
  }

  close(): Promise<void> {
    return this.#driver.shutdown();
  }

  async #send<T>(request: () => Promise<T>): Promise<T> {
    const since = performance.now();
    if (this.#running < MOST_AT_ONCE) this.#running++;
    else await new Promise<void>((resolve) => this.#waiting.push(resolve));
    try {
      // A long queue that moves is left to finish, since a second try of its call would be as long.
      if (performance.now() - Math.max(since, this.#answeredAt) > DEADLINE) {
        throw new Error(`it has answered nothing for ${DEADLINE} ms`);
      }
      const answer = await request();
      this.#answeredAt = performance.now();
      return answer;
    } catch (error) {
      throw this.#failureOf(error);
    } finally {
      const next = this.#waiting.shift();
      if (next === undefined) this.#running--;
      else next();
    }
  }

  #failureOf(error: unknown): CeratopsError {
    const { NoHostAvailableError, AuthenticationError, ArgumentError } = cassandra.errors;
    const inner: unknown[] = error instanceof NoHostAvailableError ? Object.values(error.innerErrors ?? {}) : [];
    const causes = inner.length > 0 ? inner : [error];
    const login = causes.some((cause) => cause instanceof AuthenticationError);
    const codeOf = (cause: unknown): unknown => (cause as { code?: unknown } | null)?.code;
    const lasting = login || error instanceof ArgumentError || LASTING.includes(codeOf(error) as number) ||
      causes.some((cause) => /certificate/i.test(messageOf(cause)));
    const reasons = causes.map((cause) =>
      codeOf(cause) === "ECONNREFUSED" ? "nothing listens there" : messageOf(cause)
    );
    const advice = login ? ". Check the user and the password in the URL" : "";
    const hosts = this.address.endpoints.map(labelOf).join();
    const message = `Cassandra at ${hosts} failed: ${[...new Set(reasons)].join("; ")}${advice}`;
    return new CeratopsError(lasting ? "invalid" : "overloaded", message);
  }
}
