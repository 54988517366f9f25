import { randomBytes } from "node:crypto";
import { CeratopsError } from "../../../actors/errors.ts";
import { labelOf } from "../server_url.ts";
import { type Address, addressOf } from "./address.ts";
import { databaseClosed, Lane, type LaneOptions, type Rows, type Statements } from "./lane.ts";
import { migrate } from "./migration.ts";
import { type Listener, Notifications } from "./notifications.ts";

export type { Lane, Listener, Rows, Statements };

/** Milliseconds for a statement, unless its lane says otherwise. */
const DEADLINE = 5000;
/** Milliseconds for a step of a migration, and for the wait while another node migrates. */
const MIGRATION_DEADLINE = 120_000;

/** A node that freezes while it migrates does not hold the others up for that long. */
const MIGRATION_SETTINGS = { idle_in_transaction_session_timeout: String(DEADLINE) };

const MIGRATIONS = [
  "create table cluster (only_row boolean primary key default true check (only_row), id text not null, secret text not null)",
];

/**
 * A cluster's PostgreSQL database, on whichever of its hosts is the primary. Its tables are in the schema `ceratops`,
 * which statements need not name. This module loads the driver, so import it only where there is a URL.
 */
export class Database implements Statements, AsyncDisposable {
  /** Its hosts and name, for messages. */
  readonly label: string;
  readonly #address: Address;
  readonly #lanes = new Set<Lane>();
  readonly #general: Lane;
  #identity = { id: "", secret: "" };
  #notifications: Notifications | null = null;
  #closed: Promise<void> | null = null;

  private constructor(address: Address) {
    this.#address = address;
    this.label = `${address.endpoints.map(labelOf).join()}/${address.database ?? ""}`;
    this.#general = this.lane("general", { connections: 2 });
  }

  /** Rejects with the code `overloaded` if no primary can be reached just now, and `invalid` if waiting will not help. */
  static async open(url: string): Promise<Database> {
    await using failing = new AsyncDisposableStack();
    const database = failing.use(new Database(addressOf(url)));
    const [{ server_encoding: encoding }] = await database.query("show server_encoding");
    if (encoding !== "UTF8") {
      const why = `its encoding is ${encoding}. Create it with ENCODING 'UTF8'`;
      throw new CeratopsError("invalid", `Cannot use the database ${database.label}: ${why}`);
    }
    await database.migrate("cluster", MIGRATIONS);
    const identity = [crypto.randomUUID(), randomBytes(32).toString("base64url")];
    await database.query("insert into cluster (id, secret) values ($1, $2) on conflict do nothing", identity);
    [database.#identity] = await database.query<{ id: string; secret: string }>("select id, secret from cluster");
    failing.move();
    return database;
  }

  /** A UUID, made by the first node that opened the database. */
  get clusterId(): string {
    return this.#identity.id;
  }

  /** 256 random bits in base64url, made with the id. Knowing it shows that a node can read the database. */
  get secret(): string {
    return this.#identity.secret;
  }

  /** Runs a statement on the general lane, which is for short and occasional work. */
  query<Row = Record<string, unknown>>(text: string, values?: readonly unknown[]): Promise<Rows<Row>> {
    return this.#general.query(text, values);
  }

  transaction<T>(work: (transaction: Statements) => Promise<T>, mode?: string): Promise<T> {
    return this.#general.transaction(work, mode);
  }

  /** Makes a lane, by default of one connection and a deadline of 5 s. It is closed with the database, or before. */
  lane(name: string, options: Partial<Pick<LaneOptions, "connections" | "deadline" | "settings">> = {}): Lane {
    if (this.#closed !== null) throw databaseClosed();
    const lane = new Lane(this.#address, { name, connections: 1, deadline: DEADLINE, ...options });
    this.#lanes.add(lane);
    return lane;
  }

  /**
   * Runs those of a feature's steps that the database has not had, all or none, while other nodes wait. A released step
   * never changes: add another. A database that has had more steps than these is refused.
   */
  async migrate(feature: string, steps: readonly string[]): Promise<void> {
    const lane = this.lane("migration", { deadline: MIGRATION_DEADLINE, settings: MIGRATION_SETTINGS });
    try {
      await migrate(lane, feature, steps);
    } finally {
      await lane.close();
      this.#lanes.delete(lane);
    }
  }

  /** Hears what `pg_notify` sends on a channel, until the function that it returns is called. */
  listen(channel: string, listener: Listener): () => void {
    if (this.#closed !== null) throw databaseClosed();
    return (this.#notifications ??= new Notifications(this.#address)).listen(channel, listener);
  }

  /** What is under way rejects. */
  close(): Promise<void> {
    return this.#closed ??= Promise.all([...this.#lanes, this.#notifications].map((each) => each?.close()))
      .then(() => {});
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}
