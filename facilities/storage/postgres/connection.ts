import type { Socket } from "node:net";
import postgres from "postgres";
import { CeratopsError, messageOf } from "../../../actors/errors.ts";
import { type Endpoint, labelOf } from "../server_url.ts";
import type { Address } from "./address.ts";
import { dial, secure, TlsFailure } from "./dialling.ts";

/** What a connection is for. */
export interface Purpose {
  /** Shown in `pg_stat_activity`. */
  readonly name: string;
  /** Milliseconds that a statement may take, and that a transaction may stand idle. */
  readonly deadline: number;
  /** More of the server's settings. Null leaves one as the server, the role or the URL has it. */
  readonly settings?: Readonly<Record<string, string | null>>;
  readonly onNotify?: (channel: string, payload: string) => void;
}

/** One server process. Its id alone could come to mean another. */
export interface Backend {
  readonly pid: number;
  readonly started: string;
}

/** The classes of SQLSTATE after which a connection is of no use: broken, shut down, out of time, or read-only. */
const UNUSABLE = /^(08|57|25P0[34]|25006)/;

const SET_UP = `
  select pid, extract(epoch from backend_start)::text as started,
    pg_is_in_recovery() or current_setting('transaction_read_only')::boolean as standby,
    (select count(set_config(key, value, false)) from json_each_text($1::text::json)) as settings,
    case current_setting('synchronous_commit') when 'off' then set_config('synchronous_commit', 'on', false) end
  from pg_stat_get_activity(pg_backend_pid())`;

/**
 * One session with one server. It never connects a second time, so a statement that was meant for it, such as the rest
 * of a transaction, cannot run anywhere else.
 */
export class Connection {
  backend!: Backend;
  /** Why it has ended, or null. */
  failure: Error | null = null;
  /** Resolves once it has ended and holds nothing open. */
  readonly ended: Promise<void>;
  readonly #ending = Promise.withResolvers<void>();
  readonly #sockets = new Set<Socket>();
  #sql: postgres.Sql | null = null;
  #socket!: Socket;

  constructor(private readonly address: Address, readonly endpoint: Endpoint, private readonly purpose: Purpose) {
    this.ended = this.#ending.promise;
  }

  /** Rejects unless the server is a primary that lets us in. `end` cuts it short. */
  async open(): Promise<void> {
    const mode = this.endpoint.host.startsWith("/") ? "disable" : this.address.sslMode;
    try {
      await this.#logIn(mode !== "disable" && mode !== "allow").catch(async (error: unknown) => {
        const mayHelp = error instanceof TlsFailure || (error as postgres.PostgresError).code === "28000";
        if (!mayHelp || (mode !== "prefer" && mode !== "allow")) throw error;
        await this.#hangUp();
        await this.#logIn(mode === "allow");
      });
    } catch (error) {
      this.end(error as Error);
      throw error;
    }
  }

  async #logIn(withTls: boolean): Promise<void> {
    const { address, endpoint, purpose: { name, deadline, settings, onNotify } } = this;
    if (this.failure !== null) throw this.failure;
    const plain = await dial(endpoint, (socket) => this.#sockets.add(socket));
    const socket = withTls ? await secure(plain, endpoint.host, address) : plain;
    this.#sockets.add(socket);
    if (this.failure !== null) throw (socket.destroy(), this.failure);
    const once = [socket];
    const options = {
      host: [endpoint.host.startsWith("/") ? "localhost" : endpoint.host],
      port: [endpoint.port],
      user: address.user,
      password: address.password,
      database: address.database,
      channel_binding: address.channelBinding,
      socket: () => once.pop() ?? Promise.reject(new Error("the connection was closed")),
      ssl: false,
      max: 1,
      connect_timeout: 0,
      idle_timeout: 0,
      max_lifetime: null,
      backoff: 0,
      fetch_types: false,
      no_subscribe: true,
      onnotice: () => {},
      onnotify: onNotify,
      connection: {
        application_name: `${address.application} ${name}`,
        ...address.options === undefined ? {} : { options: address.options },
      },
    };
    // The library's types leave out several of its options.
    const sql = this.#sql = postgres(options as unknown as postgres.Options<Record<string, never>>);
    const all = {
      search_path: "ceratops",
      statement_timeout: deadline,
      idle_in_transaction_session_timeout: deadline,
      default_transaction_isolation: "read committed",
      jit: "off",
      // The server soon frees the connections of a host that has vanished.
      tcp_keepalives_idle: 10,
      tcp_keepalives_interval: 5,
      tcp_keepalives_count: 3,
      ...settings,
    };
    const [{ pid, started, standby }] = await sql.unsafe(SET_UP, [JSON.stringify(all)]);
    if (standby) throw new Error("it is a standby, or is read-only");
    this.backend = { pid, started };
    this.#socket = socket;
    socket.once("close", () => this.lose("the connection was closed"));
  }

  /**
   * An error in the statement itself is the library's `PostgresError`. Any other ends the connection, as does passing
   * `due`, which is by `performance.now`.
   */
  async run<Row>(
    text: string,
    values: readonly unknown[],
    due = performance.now() + this.purpose.deadline,
  ): Promise<Row[] & { count: number; command: string }> {
    const late = (): void => this.lose(`there was no answer within ${this.purpose.deadline} ms`);
    const timer = setTimeout(late, Math.max(0, due - performance.now()));
    const parameters = values as postgres.ParameterOrJSON<never>[];
    try {
      return await this.perform((sql) => sql.unsafe<(Row & postgres.Row)[]>(text, parameters, { prepare: true }));
    } finally {
      clearTimeout(timer);
    }
  }

  /** As `run`, for a query that the caller builds, and with no deadline. */
  async perform<T>(query: (sql: postgres.Sql) => PromiseLike<T>): Promise<T> {
    if (this.failure !== null) throw this.failure;
    try {
      return await query(this.#sql!);
    } catch (error) {
      const { code = "", severity } = error as Partial<postgres.PostgresError>;
      if (severity === "FATAL" || UNUSABLE.test(code)) this.lose(messageOf(error));
      else if (code.startsWith("CONNECTION_")) this.lose("the connection was closed");
      throw this.failure ?? error;
    }
  }

  /** Tells of the bytes that come in from now on. */
  meter(read: (bytes: number) => void): void {
    this.#socket.on("data", (chunk: Uint8Array) => read(chunk.length));
  }

  lose(why: string): void {
    this.end(new CeratopsError("overloaded", `PostgreSQL at ${labelOf(this.endpoint)} failed: ${why}`));
  }

  /** Whatever is under way rejects with the reason. */
  end(reason: Error): void {
    if (this.failure !== null) return;
    this.failure = reason;
    this.#ending.resolve(this.#hangUp());
  }

  async #hangUp(): Promise<void> {
    const ending = this.#sql?.end({ timeout: 0 });
    this.#sql = null;
    for (const socket of this.#sockets) socket.destroy();
    this.#sockets.clear();
    await ending;
  }
}
