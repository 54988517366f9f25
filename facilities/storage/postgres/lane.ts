import { setTimeout as sleep } from "node:timers/promises";
import { CeratopsError } from "../../../actors/errors.ts";
import type { Address } from "./address.ts";
import type { Backend, Connection, Purpose } from "./connection.ts";
import { connectToPrimary } from "./primary.ts";

/** `count` is the number of rows that the statement gave or changed. */
export type Rows<Row> = Row[] & { readonly count: number };

/** Where statements run: a lane, or a transaction. */
export interface Statements {
  /**
   * Runs a statement, prepared, with values for `$1`, `$2` and so on. With no values the text may hold several. A
   * `bigint` comes back as text. An error in the statement has its SQLSTATE as its `code`. With the code `overloaded`,
   * the connection failed or time ran out, and the statement may or may not have taken effect.
   */
  query<Row = Record<string, unknown>>(text: string, values?: readonly unknown[]): Promise<Rows<Row>>;
}

export interface LaneOptions extends Purpose {
  /** The most connections that it opens. With one, statements run in the order of their calls. */
  readonly connections: number;
}

/** A backend that has been told to end runs nothing more, but one that has written may be in the middle of its commit. */
export const SIGNAL_STRAY = `
  select pg_terminate_backend(pid) from pg_stat_get_activity($1) where extract(epoch from backend_start)::text = $2`;
const STRAY_HAS_WRITTEN = `
  select from pg_stat_get_activity($1) where extract(epoch from backend_start)::text = $2 and backend_xid is not null`;

export function databaseClosed(): CeratopsError {
  return new CeratopsError("conflict", "The database has been closed");
}

/**
 * Connections for one kind of work, which never waits behind another lane's. They are opened when they are needed.
 * A statement that has rejected takes no effect once a later one of the same lane has begun.
 */
export class Lane implements Statements {
  readonly #all = new Set<Connection>();
  readonly #idle: Connection[] = [];
  /** Each is called when its turn has come. */
  readonly #waiting = new Set<() => void>();
  /** Each ends a wait for a turn or for a connection. */
  readonly #waits = new Map<AbortController, Promise<unknown>>();
  /** The backends of connections that were lost in use. They may yet run what they were sent. */
  readonly #strays = new Set<Backend>();
  #turns = 0;
  #closed = false;

  constructor(private readonly address: Address, private readonly options: LaneOptions) {}

  /** The deadline counts from this call, through any wait for a connection. */
  query<Row = Record<string, unknown>>(text: string, values: readonly unknown[] = []): Promise<Rows<Row>> {
    return this.use((connection, due) => connection.run<Row>(text, values, due));
  }

  /**
   * Commits if `work` resolves, and rolls back if it rejects. Each statement has the deadline, as has each pause between
   * two. `mode` is what follows BEGIN, such as "isolation level repeatable read".
   */
  transaction<T>(work: (transaction: Statements) => Promise<T>, mode = ""): Promise<T> {
    return this.use(async (connection, due) => {
      let open = true;
      const query = <Row>(text: string, values: readonly unknown[] = []): Promise<Rows<Row>> =>
        open
          ? connection.run<Row>(text, values)
          : Promise.reject(connection.failure ?? new CeratopsError("conflict", "The transaction has ended"));
      await connection.run(`begin ${mode}`, [], due);
      let result: T;
      try {
        result = await work({ query }).finally(() => open = false);
      } catch (error) {
        await connection.run("rollback", []).catch(() => connection.lose("it did not roll back"));
        throw error;
      }
      const { command } = await connection.run("commit", []);
      if (command !== "COMMIT") throw new CeratopsError("conflict", "A statement failed, so nothing was committed");
      return result;
    });
  }

  /** Lends a connection. `due` is when its first statement must be done, by `performance.now`. */
  async use<T>(work: (connection: Connection, due: number) => Promise<T>): Promise<T> {
    if (this.#closed) throw databaseClosed();
    const due = performance.now() + this.options.deadline;
    if (this.#turns < this.options.connections) this.#turns++;
    else await this.#until(due, (signal) => this.#turn(signal));
    let connection: Connection | undefined;
    try {
      do connection = this.#idle.pop(); while (connection?.failure);
      connection ??= await this.#until(due, (signal) => this.#connect(signal));
      if (this.#strays.size > 0) await this.#endStrays(connection, due);
      return await work(connection, due);
    } finally {
      if (connection?.failure === null) this.#idle.push(connection);
      else if (connection !== undefined) this.#abandon(connection);
      const [next] = this.#waiting;
      if (next === undefined) this.#turns--;
      else next();
    }
  }

  /** What is under way rejects. */
  async close(): Promise<void> {
    this.#closed = true;
    for (const wait of this.#waits.keys()) wait.abort();
    for (const connection of this.#all) connection.end(databaseClosed());
    await Promise.allSettled(this.#waits.values());
    await Promise.all([...this.#all].map(({ ended }) => ended));
  }

  async #until<T>(due: number, wait: (signal: AbortSignal) => Promise<T>): Promise<T> {
    if (this.#closed) throw databaseClosed();
    const controller = new AbortController();
    const timer = setTimeout(() => controller.abort(), Math.max(0, due - performance.now()));
    const outcome = wait(controller.signal);
    this.#waits.set(controller, outcome);
    try {
      return await outcome;
    } catch (error) {
      throw this.#closed ? databaseClosed() : error;
    } finally {
      clearTimeout(timer);
      this.#waits.delete(controller);
    }
  }

  #turn(signal: AbortSignal): Promise<void> {
    return new Promise((resolve, reject) => {
      const go = (): void => {
        this.#waiting.delete(go);
        resolve();
      };
      this.#waiting.add(go);
      signal.onabort = (): void => {
        this.#waiting.delete(go);
        reject(new CeratopsError("overloaded", `PostgreSQL had no connection free for ${this.options.deadline} ms`));
      };
    });
  }

  async #connect(signal: AbortSignal): Promise<Connection> {
    const connection = await connectToPrimary(this.address, this.options, signal);
    this.#all.add(connection);
    void connection.ended.then(() => this.#all.delete(connection));
    if (this.#closed) connection.end(databaseClosed());
    return connection;
  }

  #abandon({ backend }: Connection): void {
    this.#strays.add(backend);
    // The others have most likely gone the same way, and each would take a deadline to show it.
    for (const idle of this.#idle.splice(0)) idle.lose("another connection failed");
  }

  async #endStrays(connection: Connection, due: number): Promise<void> {
    for (const stray of this.#strays) {
      const values = [stray.pid, stray.started];
      await connection.run(SIGNAL_STRAY, values, due);
      while ((await connection.run(STRAY_HAS_WRITTEN, values, due)).length > 0) {
        if (performance.now() > due) throw new CeratopsError("overloaded", "PostgreSQL has not ended a lost statement");
        await sleep(5);
      }
      this.#strays.delete(stray);
    }
  }
}
