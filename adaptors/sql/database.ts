import { type Address, addressOf } from "../../facilities/storage/postgres/address.ts";
import type { Connection, Purpose } from "../../facilities/storage/postgres/connection.ts";
import { Lane, SIGNAL_STRAY } from "../../facilities/storage/postgres/lane.ts";
import { connectToPrimary } from "../../facilities/storage/postgres/primary.ts";
import { labelOf } from "../../facilities/storage/server_url.ts";
import type { SqlResult } from "./api.ts";
import { type Outcome, outcomeOf, RECEIPT, type Receipt } from "./commit_outcome.ts";
import { SqlError } from "./error.ts";
import { Pool } from "./pool.ts";
import type { SqlProperties } from "./properties.ts";
import { Session } from "./session.ts";
import type { SqlStatement } from "./statement.ts";
import type { Statistics } from "./statistics.ts";

/** What a database needs of its entity. */
export interface Owner {
  readonly entity: string;
  readonly statistics: Statistics;
  /** A connection has failed, so the server may have. */
  suspect(): void;
}

/** Milliseconds by which the server's own limit follows ours. It is for a node that has vanished. */
const BACKSTOP = 1000;
/** A data source is the user's own, so it keeps its own settings in place of those of the cluster's database. */
const USERS_OWN = { search_path: null, default_transaction_isolation: null, jit: null };
const [BEGIN, COMMIT, ROLLBACK] = ["begin", "commit", "rollback"].map((text) => ({ text, values: [] }));

/** A data source under one set of properties. This module loads the driver. */
export class Database {
  /** Its hosts and name, for messages. */
  readonly label: string;
  readonly pool: Pool;
  readonly #address: Address;
  readonly #purpose: Purpose;
  /** One more connection, which never waits behind queries: it checks the server, and clears up after lost ones. */
  readonly #control: Lane;
  #watched: Connection | null = null;
  #retired = false;

  constructor(readonly properties: SqlProperties, private readonly owner: Owner) {
    const { Url, QueryTimeout: deadline, TransactionIdleTimeout } = properties;
    const address = this.#address = addressOf(Url);
    this.label = `${address.endpoints.map(labelOf).join()}/${address.database ?? ""}`;
    this.pool = new Pool(properties, owner.statistics, (signal) => this.#open(signal));
    this.#control = new Lane(address, { name: `${owner.entity} check`, deadline, connections: 1, settings: USERS_OWN });
    this.#purpose = {
      name: owner.entity,
      deadline: deadline + BACKSTOP,
      settings: { ...USERS_OWN, idle_in_transaction_session_timeout: String(TransactionIdleTimeout) },
    };
  }

  /** When something that begins now must be done, by `performance.now`. */
  due(): number {
    return performance.now() + this.properties.QueryTimeout;
  }

  /** Rejects unless the server answers. */
  async check(): Promise<void> {
    try {
      await this.#control.use(async (connection, due) => {
        await connection.run("select 1", [], due);
        if (this.#watched !== connection) void (this.#watched = connection).ended.then(() => this.#suspect());
      });
    } catch (error) {
      // They have most likely gone the same way, and each would take a query with it.
      this.pool.closeIdle(0);
      throw error;
    }
  }

  /** Runs a statement that commits by itself. */
  async runAlone<Row>(statement: SqlStatement<Row>, signal?: AbortSignal): Promise<SqlResult<Row>> {
    const due = this.due();
    const session = await this.pool.borrow(due, signal);
    try {
      const { rows, count } = await session.run(statement, due, signal);
      return { rows, count };
    } finally {
      this.#giveBack(session);
    }
  }

  /** Gives a session in a transaction, which must go to `commit` or `rollBack`. */
  async begin(due: number, signal: AbortSignal): Promise<Session> {
    const session = await this.pool.borrow(due, signal);
    try {
      await session.run(BEGIN, due, signal);
      return session;
    } catch (error) {
      void this.rollBack(session);
      throw error;
    }
  }

  /** It resolves with null once committed, or with the id of a transaction whose outcome is unknown. Else it rejects. */
  async commit(session: Session): Promise<string | null> {
    let receipt: Receipt | undefined;
    try {
      [receipt] = (await session.run(RECEIPT, this.due())).rows;
    } catch (error) {
      void this.rollBack(session);
      throw error;
    }
    try {
      const { command } = await session.run(COMMIT, this.due());
      if (command !== "COMMIT") throw new SqlError("rejected", "The server rolled the transaction back");
      return null;
    } catch (error) {
      if (!session.broken || receipt === undefined) throw error;
      const outcome = await this.#outcomeOf(session, receipt);
      if (outcome === "aborted") throw error;
      return outcome === "committed" ? null : receipt.xid;
    } finally {
      this.#giveBack(session);
    }
  }

  async rollBack(session: Session): Promise<void> {
    await session.run(ROLLBACK, this.due()).catch(() => session.close());
    this.#giveBack(session);
  }

  /** Closes each connection once its query or transaction has ended. */
  retire(): void {
    this.#retired = true;
    this.pool.drain(() => void this.#control.close());
  }

  #outcomeOf({ connection }: Session, receipt: Receipt): Promise<Outcome> {
    const due = performance.now() + this.properties.CommitCheckTimeout;
    return outcomeOf(this.#control, receipt, connection.backend, due);
  }

  async #open(signal: AbortSignal): Promise<Session> {
    try {
      const connection = await connectToPrimary(this.#address, this.#purpose, signal);
      this.owner.statistics.increment("ConnectionsOpened");
      return new Session(connection, this.properties);
    } catch (error) {
      this.#suspect();
      throw error;
    }
  }

  /** A backend takes no notice of a closed connection while it runs a statement, and would keep its locks. */
  #giveBack(session: Session): void {
    if (!session.broken) return this.pool.giveBack(session);
    const { pid, started } = session.connection.backend;
    this.#control.query(SIGNAL_STRAY, [pid, started]).catch(() => this.#suspect())
      .finally(() => this.pool.giveBack(session));
  }

  #suspect(): void {
    if (!this.#retired) this.owner.suspect();
  }
}
