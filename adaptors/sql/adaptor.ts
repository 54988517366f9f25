import {
  type ActivityContext,
  type Adaptor,
  type AdaptorActivity,
  type AdaptorContext,
  type AdaptorDefinition,
  type AdaptorTimer,
  type Alarms,
  defineAdaptor,
  type Invocation,
  type Resolved,
  usage,
} from "ceratops";
import { bundledId } from "../../actors/definitions/component_id.ts";
import { shared } from "../../actors/definitions/use.ts";
import { messageOf } from "../../actors/errors.ts";
import { LastGood } from "../../facilities/connections/last_good.ts";
import { QueryActivities, QueryCutShort } from "../../facilities/connections/query_activities.ts";
import { Reconnection } from "../../facilities/connections/reconnection.ts";
import { addressOf } from "../../facilities/storage/postgres/address.ts";
import { Sql, type SqlDataSource, type SqlResult } from "./api.ts";
import { ActiveSources } from "./data_sources.ts";
import type { Database } from "./database.ts";
import { SqlError, type SqlFault } from "./error.ts";
import { JoinedTransaction } from "./joined_transaction.ts";
import { PROPERTIES, type SqlProperties } from "./properties.ts";
import { checkStatement, type SqlStatement } from "./statement.ts";
import { STATISTICS, type Statistics, UNCOUNTED } from "./statistics.ts";

const uses = { statistics: usage(STATISTICS), active: shared(ActiveSources) };

type Context = AdaptorContext<unknown, Resolved<typeof uses>>;

/** Milliseconds by which a query activity's own limit follows the pool's, whose errors say more. */
const BACKSTOP = 5000;
const REASONS = { timeout: "timeout", busy: "busy", stopping: "unavailable" } as const;

class SqlEntity implements Adaptor<SqlDataSource, SqlProperties> {
  readonly entity: string;
  readonly alarms: Alarms;
  /** An entity that has never been active has nothing to count in. */
  statistics: Statistics = UNCOUNTED;
  readonly #databases: LastGood<Database>;
  readonly #reconnection: Reconnection;
  readonly #queries: QueryActivities;
  readonly #idleCheck: AdaptorTimer;
  readonly #joined = new WeakMap<object, JoinedTransaction>();
  #properties!: SqlProperties;
  #active: ActiveSources | null = null;

  constructor(private readonly context: Context) {
    this.entity = context.entity;
    this.alarms = context.alarms;
    this.#databases = new LastGood(context, (old) => old.retire());
    this.#queries = new QueryActivities(context);
    this.#idleCheck = context.createTimer(() => this.#checkIdle());
    this.#reconnection = new Reconnection(context, {
      alarm: { type: "sql.unreachable", level: "critical" },
      connect: () => this.#check(),
      message: (error) => `Data source ${this.entity} is out of reach. ${messageOf(error)}`,
    });
  }

  provider(invocation: Invocation): SqlDataSource {
    return {
      query: (statement, options) => {
        const join = optionOf(options, "join", "boolean") ?? true;
        return this.#counted(() =>
          join ? this.#join(invocation).query(statement) : this.#runOutside(invocation, statement)
        );
      },
      submit: (statement, options) => this.#submit(invocation, statement, optionOf(options, "tag", "string") ?? null),
    };
  }

  configure(properties: SqlProperties): void {
    this.#properties = properties;
  }

  /** A server that is down fails no activation: queries fail, under an alarm, until it is back. */
  async activate(): Promise<void> {
    const statistics = this.statistics = this.context.uses.statistics;
    statistics.gauge("ConnectionsInUse", () => this.#databases.current?.pool.inUse ?? 0);
    statistics.gauge("ConnectionsIdle", () => this.#databases.current?.pool.idle ?? 0);
    statistics.gauge("Waiting", () => this.#databases.current?.pool.waiting ?? 0);
    await this.#databases.replace(() => this.#make(this.#properties));
    this.#queries.open();
    this.#active = this.context.uses.active.set(this.entity, (invocation) => this.provider(invocation));
    await this.#watch();
  }

  async reconfigure(properties: SqlProperties): Promise<void> {
    await this.#databases.replace(async () => {
      const database = await this.#make(properties);
      if (properties.Url === this.#properties.Url) return database;
      return await database.check().then(() => database, (error: unknown) => {
        database.retire();
        throw error;
      });
    });
    this.#properties = properties;
    if (this.#databases.current !== null) await this.#watch();
  }

  stopping(): void {
    this.#queries.close();
  }

  deactivate(): void {
    this.#active?.delete(this.entity);
    this.#queries.close();
    this.#reconnection.stop();
    this.#databases.clear();
  }

  describeActivity(activity: AdaptorActivity): string {
    return this.#queries.describe(activity) ?? "";
  }

  status(): Record<string, unknown> {
    const { state, failure } = this.#reconnection;
    const database = this.#databases.current?.label ?? null;
    return { database, connection: state, failure: failure === null ? null : messageOf(failure) };
  }

  // For its database and its transactions.

  /** While the server is down, a query fails at once, and holds up no call. */
  database(): Database {
    const { state, failure } = this.#reconnection;
    if (this.#databases.current === null) throw this.#inactive();
    if (state === "down") throw new SqlError("unavailable", messageOf(failure));
    return this.#databases.current;
  }

  suspect(): void {
    this.#reconnection.suspect();
  }

  #inactive(): SqlError {
    return new SqlError("unavailable", `Data source ${this.entity} is not active`);
  }

  async #make(properties: SqlProperties): Promise<Database> {
    const { Database } = await import("./database.ts");
    return new Database(properties, this);
  }

  async #check(): Promise<void> {
    const database = this.#databases.current;
    try {
      await database?.check();
    } catch (error) {
      // One that an update has retired says nothing about the server.
      if (database === this.#databases.current) throw error;
    }
  }

  async #watch(): Promise<void> {
    this.#scheduleCheck();
    await this.#reconnection.start();
  }

  #scheduleCheck(): void {
    const { IdleCheckInterval } = this.#properties;
    if (IdleCheckInterval > 0) this.#idleCheck.start(IdleCheckInterval * 1000);
    else this.#idleCheck.stop();
  }

  #checkIdle(): void {
    this.#databases.current?.pool.closeIdle(this.#properties.MaxIdleTime * 1000);
    this.#reconnection.suspect();
    this.#scheduleCheck();
  }

  #join(invocation: Invocation): JoinedTransaction {
    const joined = this.#joined.get(invocation.transaction) ?? new JoinedTransaction(this);
    invocation.join(joined);
    this.#joined.set(invocation.transaction, joined);
    return joined;
  }

  #runOutside<Row>(invocation: Invocation, statement: SqlStatement<Row>): Promise<SqlResult<Row>> {
    // It throws for a handler that has run on past its deadline, which may change nothing.
    invocation.onRollback(() => {});
    checkStatement(statement);
    return this.database().runAlone(statement);
  }

  #submit(invocation: Invocation, statement: SqlStatement<unknown>, tag: string | null): ActivityContext {
    checkStatement(statement);
    if (this.context.refusal({ within: invocation }) !== null) throw this.#inactive();
    return this.#queries.start(invocation, {
      description: `query ${statement.text.trim().replace(/\s+/g, " ").slice(0, 100)}`,
      timeout: this.#properties.QueryTimeout + BACKSTOP,
      run: async (signal) => {
        const result = await this.#counted(() => this.database().runAlone(statement as SqlStatement, signal));
        return { ...result, tag };
      },
      result: Sql.Result,
      failure: Sql.Failure,
      failureOf: (error) => ({ ...faultOf(error), tag }),
    });
  }

  /** The promise counts as handled, so a query that nobody awaits cannot end the process. */
  #counted<T>(query: () => Promise<T>): Promise<T> {
    const done = Promise.try(query);
    this.statistics.increment("Queries");
    done.catch(() => this.statistics.increment("QueriesFailed"));
    return done;
  }
}

/** A call's one option. Units are installed with no check of types, and a misspelt `join` would change what commits. */
function optionOf<Options extends object, Name extends keyof Options & string>(
  options: Options | undefined,
  name: Name,
  type: "boolean" | "string",
): Options[Name] | undefined {
  if (options === undefined) return undefined;
  if (typeof options === "object" && options !== null && Object.keys(options).every((key) => key === name)) {
    const value = options[name];
    const given: string = typeof value;
    if (value === undefined || value === null || given === type) return value;
  }
  throw new SqlError(
    "invalid",
    `Cannot run a query: its only option is { ${name}: ${type} }. Values go in the statement`,
  );
}

function faultOf(error: unknown): SqlFault {
  if (error instanceof QueryCutShort) {
    return { reason: REASONS[error.reason], message: error.message, sqlState: null, uncertain: error.sent };
  }
  const { reason, message, sqlState, uncertain } = error as SqlError;
  return { reason, message, sqlState, uncertain };
}

/** The SQL adaptor. Each entity is a data source, which services link to with `link(SqlAdaptor, "name")`. */
export const SqlAdaptor: AdaptorDefinition<SqlDataSource, SqlProperties> = defineAdaptor({
  id: bundledId("SQL"),
  properties: PROPERTIES,
  uses,
  events: [Sql.Result, Sql.Failure],
  // Calls that drain still need their queries.
  stopsLast: true,
  verify: ({ Url }) => void addressOf(Url),
  create: (context: Context) => new SqlEntity(context),
});
