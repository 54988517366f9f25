import {
  type Adaptor,
  type AdaptorActivity,
  type AdaptorContext,
  type AdaptorDefinition,
  defineAdaptor,
  type Invocation,
} from "../../actors/definitions/adaptor.ts";
import { bundledId } from "../../actors/definitions/component_id.ts";
import type { ActivityContext } from "../../actors/definitions/context.ts";
import type { Resolved } from "../../actors/definitions/use.ts";
import { messageOf } from "../../actors/errors.ts";
import { QueryActivities, QueryCutShort } from "../../facilities/connections/query_activities.ts";
import { usage } from "../../facilities/statistics/usage.ts";
import {
  Cassandra,
  CassandraError,
  type CassandraFailure,
  type CassandraProvider,
  type CassandraResult,
  type CassandraValues,
} from "./api.ts";
import type { Cluster } from "./cluster.ts";
import { within } from "./deadline.ts";
import { type CassandraProperties, checkProperties, PROPERTIES } from "./properties.ts";
import type { Querier } from "./querier.ts";
import { describe, type Request, requestOf } from "./request.ts";
import { type CassandraUsage, USAGE } from "./usage.ts";

const USES = { usage: usage(USAGE) };

/** What an entity has while it is active. */
interface Running {
  readonly cluster: Cluster;
  readonly querier: Querier;
  readonly usage: CassandraUsage;
}

class CassandraEntity implements Adaptor<CassandraProvider, CassandraProperties> {
  readonly #queries: QueryActivities;
  #given!: CassandraProperties;
  #running: Running | null = null;
  /** Null until this instance has been activated. */
  #usage: CassandraUsage | null = null;

  constructor(private readonly context: AdaptorContext<unknown, Resolved<typeof USES>>) {
    this.#queries = new QueryActivities(context);
  }

  provider(invocation: Invocation): CassandraProvider {
    return {
      execute: <Row>(given: string | Request, values?: CassandraValues) =>
        this.#execute(given, values) as Promise<CassandraResult<Row>>,
      submit: (given: string | Request, values?: CassandraValues) => this.#submit(invocation, requestOf(given, values)),
      prepare: async (query) => {
        requestOf({ query });
        return await this.#active.querier.variablesOf(query);
      },
    };
  }

  configure(properties: CassandraProperties): void {
    this.#given = properties;
  }

  async activate(): Promise<void> {
    const { context } = this;
    // These bring the driver in, which a node that has no such entity should not wait for.
    const [{ Cluster }, { Querier }] = await Promise.all([import("./cluster.ts"), import("./querier.ts")]);
    const usage = this.#usage = context.uses.usage;
    const cluster = new Cluster(context, usage);
    this.#running = { cluster, usage, querier: new Querier(context, cluster, usage) };
    this.#queries.open();
    await this.reconfigure(this.#given);
  }

  async reconfigure(properties: CassandraProperties): Promise<void> {
    this.#given = properties;
    await this.#active.cluster.follow(properties);
    this.#queries.limit = this.#properties["executor.queuesize"];
  }

  stopping(): void {
    this.#queries.close();
  }

  async deactivate(): Promise<void> {
    const running = this.#running;
    this.#running = null;
    this.#queries.close();
    await running?.cluster.close();
  }

  /** A query's timeout decides, and with no such callback the runtime would. */
  queryLiveness(): void {}

  activityEnded({ handle }: AdaptorActivity): void {
    if (this.#properties["debug.activity.requestendedcallback"]) this.context.trace.info("Activity {} ended", handle);
  }

  describeActivity(activity: AdaptorActivity): string {
    return this.#queries.describe(activity)!;
  }

  status(): Record<string, unknown> {
    return { connection: "stopped", ...this.#running?.cluster.status(), submittedQueries: this.#queries.size };
  }

  /** Those in use, which are not the last that were given if those failed. */
  get #properties(): CassandraProperties {
    return this.#running?.cluster.properties ?? this.#given;
  }

  get #active(): Running {
    if (this.#running !== null) return this.#running;
    throw new CassandraError("unavailable", `Adaptor entity ${this.context.entity} is not active`);
  }

  async #execute(given: string | Request, values?: CassandraValues): Promise<CassandraResult> {
    const { querier, usage } = this.#active;
    const properties = this.#properties;
    const start = performance.now();
    usage.increment("SynchronousQueryAttempts");
    try {
      const request = requestOf(given, values);
      const timeout = request.timeout ?? properties["policy.query.timeout"];
      const run = (signal: AbortSignal): Promise<CassandraResult> => querier.run(request, properties, signal);
      const result = await within(this.context, timeout, "There was no answer", run);
      usage.increment("SuccessfulSynchronousQuery");
      return result;
    } catch (error) {
      this.#failed("SynchronousQuery", error);
      throw error;
    } finally {
      usage.sample("SynchronousQueryDuration", performance.now() - start);
    }
  }

  #submit(invocation: Invocation, request: Request): ActivityContext {
    const properties = this.#properties;
    try {
      const { querier, usage } = this.#active;
      const activity = this.#queries.start(invocation, {
        description: describe(request),
        timeout: request.timeout ?? properties["policy.query.timeout"],
        run: (signal) => querier.run(request, properties, signal),
        result: Cassandra.Result,
        failure: Cassandra.Failure,
        failureOf: (error) => ({ reason: reasonOf(error), message: messageOf(error), tag: request.tag ?? null }),
        ended: ({ failed, error, fired }) => {
          if (failed) this.#failed("ASynchronousQuery", error);
          else usage.increment("SuccessfulASynchronousQuery");
          if (!fired) usage.increment("FailedToSubmitEvent");
        },
      });
      invocation.onCommit(() => usage.increment("ASynchronousQueryAttempts"));
      return activity;
    } catch (error) {
      this.#usage?.increment("FailedToStartActivity");
      throw new CassandraError("unavailable", messageOf(error), { cause: error });
    }
  }

  #failed(kind: "SynchronousQuery" | "ASynchronousQuery", error: unknown): void {
    const timedOut = reasonOf(error) === "timeout";
    this.#usage!.increment(`${timedOut ? "TimedOut" : "Failed"}${kind}`);
    if (timedOut) this.#running?.cluster.suspect();
  }
}

function reasonOf(error: unknown): CassandraFailure["reason"] {
  if (error instanceof CassandraError) return error.reason;
  if (!(error instanceof QueryCutShort)) return "failed";
  if (error.reason === "timeout") return "timeout";
  return error.sent ? "failed" : "unavailable";
}

/** The Cassandra adaptor. Services link to it with `link(Cassandra, "cassandra")`. */
export const CassandraAdaptor: AdaptorDefinition<CassandraProvider, CassandraProperties> = defineAdaptor({
  id: bundledId("Cassandra"),
  type: Cassandra,
  properties: PROPERTIES,
  uses: USES,
  events: [Cassandra.Result, Cassandra.Failure],
  verify: checkProperties,
  create: (context) => new CassandraEntity(context),
});
