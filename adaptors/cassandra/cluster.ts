import type { AdaptorContext } from "../../actors/definitions/adaptor.ts";
import { messageOf } from "../../actors/errors.ts";
import { LastGood } from "../../facilities/connections/last_good.ts";
import { Reconnection } from "../../facilities/connections/reconnection.ts";
import { labelOf } from "../../facilities/storage/server_url.ts";
import { CassandraError } from "./api.ts";
import { within } from "./deadline.ts";
import { Connection } from "./driver/connection.ts";
import type { CassandraProperties } from "./properties.ts";
import { type ConnectionSettings, sameSettings, settingsOf } from "./settings.ts";
import { StatementCache } from "./statement_cache.ts";
import type { CassandraUsage } from "./usage.ts";

const ALARM = { type: "CassandraCQLRA.ConnectToCluster", level: "critical" } as const;
/** Milliseconds that an activation waits for the first attempt, which then goes on by itself. */
const PATIENCE = 5000;
/** Milliseconds in which new settings must connect. The runtime allows an update 30 s. */
const TRIAL = 20_000;

/** The way to a cluster that some settings give. Its cache outlasts each connection. */
interface Route {
  readonly settings: ConnectionSettings;
  readonly cache: StatementCache;
  connection: Connection | null;
}

interface Configuration {
  readonly properties: CassandraProperties;
  readonly route: Route;
}

/** An active entity's hold on its cluster: the settings in use, the connection, and the alarm while there is none. */
export class Cluster {
  readonly #configuration: LastGood<Configuration>;
  readonly #reconnection: Reconnection;
  /** How many queries use each open connection. One that has been replaced is closed after its last. */
  readonly #users = new Map<Connection, number>();
  #isDown = false;

  constructor(private readonly context: AdaptorContext, private readonly usage: CassandraUsage) {
    this.#configuration = new LastGood(context, ({ route }) => this.#closeIfUnused(route.connection));
    this.#reconnection = new Reconnection(context, {
      alarm: ALARM,
      connect: (signal) => this.#attempt(signal),
      delay: (failures) => {
        const { first, longest } = this.#route!.settings.delays;
        return Math.min(first * 2 ** (failures - 1), longest);
      },
      message: (error) => {
        const { first, longest } = this.#route!.settings.delays;
        const seconds = first === longest ? first / 1000 : `${first / 1000} to ${longest / 1000}`;
        return `Not connected to Cassandra, and trying again every ${seconds} s: ${messageOf(error)}`;
      },
    });
  }

  /** Those in use, or null if none have been valid. */
  get properties(): CassandraProperties | null {
    return this.#configuration.current?.properties ?? null;
  }

  get #route(): Route | undefined {
    return this.#configuration.current?.route;
  }

  /** Takes new properties. While there is a connection, those that give none raise an alarm and change nothing. */
  async follow(properties: CassandraProperties): Promise<void> {
    const before = this.#route;
    await this.#configuration.reload(async () => ({ properties, route: await this.#routeOf(properties) }));
    const route = this.#route;
    if (route === undefined) return;
    route.cache.resize(this.properties!["statementCache.maxSize"]);
    if (route === before && this.#reconnection.state === "up") return;
    // An alarm that is active would keep its message about the old settings.
    if (route !== before) this.#reconnection.stop();
    await within(this.context, PATIENCE, "No connection", () => this.#reconnection.start()).catch(() => {});
  }

  /** Runs some work on the connection, or throws at once if there is none. */
  async use<T>(work: (connection: Connection) => Promise<T>): Promise<T> {
    const connection = this.#route?.connection;
    const { state, failure } = this.#reconnection;
    if (!connection || state === "down") {
      const why = state === "down" ? `: ${messageOf(failure)}` : "";
      throw new CassandraError("unavailable", `Adaptor entity ${this.context.entity} is not connected${why}`);
    }
    this.#count(connection, 1);
    try {
      return await work(connection);
    } finally {
      this.#count(connection, -1);
      this.#closeIfUnused(connection);
    }
  }

  /** Says that a query had no answer. The driver is slow to give up on a host that is silent. */
  suspect(): void {
    this.#reconnection.suspect();
  }

  status(): Record<string, unknown> {
    const route = this.#route;
    const { state, failure } = this.#reconnection;
    return {
      connection: state,
      failure: state === "down" ? messageOf(failure) : null,
      contactPoints: route?.settings.endpoints.map(labelOf) ?? [],
      keyspace: route?.settings.keyspace ?? null,
      hosts: route?.connection?.hosts ?? [],
      cachedStatements: route?.cache.size ?? 0,
    };
  }

  async close(): Promise<void> {
    const open = [...this.#users.keys()];
    this.#users.clear();
    this.#reconnection.stop();
    this.#configuration.clear();
    await Promise.all(open.map((connection) => this.#close(connection)));
  }

  async #routeOf(properties: CassandraProperties): Promise<Route> {
    const settings = settingsOf(properties);
    const current = this.#route;
    if (current !== undefined && sameSettings(current.settings, settings)) return current;
    const route: Route = {
      settings,
      cache: new StatementCache(properties["statementCache.maxSize"]),
      connection: null,
    };
    if (current?.connection && this.#reconnection.state !== "down") {
      await within(this.context, TRIAL, "The new settings gave no connection", (signal) => this.#open(route, signal));
    }
    return route;
  }

  /** A new client looks the contact points up again, and the old one knows the other hosts, so each has its turn. */
  async #attempt(signal: AbortSignal): Promise<void> {
    const route = this.#route!;
    try {
      const answers = await route.connection?.answers();
      signal.throwIfAborted();
      if (!answers) await this.#open(route, signal);
      else if (this.#isDown) this.usage.increment("ClusterConnected");
      this.#isDown = false;
    } catch (error) {
      if (signal.aborted) throw error;
      if (!this.#isDown) this.usage.increment("ClusterConnectionDown");
      this.#isDown = true;
      throw error;
    }
  }

  async #open(route: Route, signal: AbortSignal): Promise<void> {
    this.usage.increment("ConnectAttempts");
    const connection = await Connection.open(route.settings, route.cache);
    if (signal.aborted) await this.#close(connection);
    signal.throwIfAborted();
    const old = route.connection;
    route.connection = connection;
    this.#users.set(connection, 0);
    this.#closeIfUnused(old);
    this.usage.increment("ClusterConnected");
    connection.onChange = (up) => {
      if (connection !== this.#route?.connection) return;
      const isNews = up === (this.#reconnection.state === "down");
      if (isNews) void this.#reconnection.start();
    };
  }

  #count(connection: Connection, change: number): void {
    if (this.#users.has(connection)) this.#users.set(connection, this.#users.get(connection)! + change);
  }

  #closeIfUnused(connection: Connection | null): void {
    if (connection === null || connection === this.#route?.connection || this.#users.get(connection) !== 0) return;
    this.#users.delete(connection);
    void this.#close(connection);
  }

  #close(connection: Connection): Promise<void> {
    return connection.close().catch((error: unknown) => this.context.trace.warning("Cannot close a client", error));
  }
}
