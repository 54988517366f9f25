import type { AdaptorContext } from "../../actors/definitions/adaptor.ts";
import type { CassandraColumn, CassandraResult, CassandraStatement } from "./api.ts";
import type { Cluster } from "./cluster.ts";
import { within } from "./deadline.ts";
import { bind } from "./driver/binding.ts";
import type { Column } from "./driver/column_types.ts";
import type { Connection } from "./driver/connection.ts";
import type { CassandraProperties } from "./properties.ts";
import type { Request } from "./request.ts";
import type { CassandraUsage } from "./usage.ts";

/** Prepares, binds and sends an entity's requests. */
export class Querier {
  constructor(
    private readonly context: AdaptorContext,
    private readonly cluster: Cluster,
    private readonly usage: CassandraUsage,
  ) {}

  async variablesOf(query: string): Promise<CassandraColumn[]> {
    const variables = await this.cluster.use(async (connection) =>
      connection.cached(query) ?? await this.#prepare(connection, query)
    );
    return variables.map(({ name, type }) => ({ name, type: type.name }));
  }

  /** Nothing is sent once the signal has aborted. */
  run(request: Request, properties: CassandraProperties, signal: AbortSignal): Promise<CassandraResult> {
    return this.cluster.use(async (connection) => {
      const values: unknown[][] = [];
      for (const statement of "batch" in request ? request.batch : [request]) {
        values.push(await this.#bind(connection, statement));
        signal.throwIfAborted();
      }
      return await connection.send(request, values, {
        consistency: request.consistency ?? properties["policy.query.consistency"],
        serialConsistency: request.serialConsistency ?? properties["policy.query.serialconsistency"],
        fetchSize: (request as CassandraStatement).fetchSize ?? properties["policy.query.fetchsize"],
        tracing: request.tracing === true || properties["debug.activity.tracingenabled"],
        readTimeout: Math.max(request.timeout ?? 0, properties["socket.readtimeout"]),
      });
    });
  }

  async #bind(connection: Connection, { query, values }: CassandraStatement): Promise<unknown[]> {
    const cached = connection.cached(query);
    try {
      if (cached !== undefined) return bind(cached, values);
    } catch {
      // The schema may have changed since it was prepared, so the server's word decides.
    }
    return bind(await this.#prepare(connection, query), values);
  }

  async #prepare(connection: Connection, query: string): Promise<Column[]> {
    const timeout = this.cluster.properties!["policy.query.preparetimeout"];
    const start = performance.now();
    try {
      const variables = await within(this.context, timeout, "It was not prepared", () => connection.prepare(query));
      this.usage.sample("StatementPrepareDuration", performance.now() - start);
      return variables;
    } catch (error) {
      this.usage.increment("FailedToPrepareStatement");
      throw error;
    }
  }
}
