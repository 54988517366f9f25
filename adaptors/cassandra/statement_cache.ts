import { EventEmitter } from "node:events";
import type { Buffer } from "node:buffer";

/** The driver's record of a statement. It adds the id, and more, once the server has prepared it. */
export interface CachedStatement extends EventEmitter {
  readonly keyspace: string;
  readonly query: string;
  queryId?: Buffer;
}

/**
 * The prepared statements of one keyspace, of which the least recently used leaves first. It stands in for the driver's
 * own cache, which cannot be resized, drops the oldest however much that is used, and keeps for ever each statement that
 * failed to prepare.
 */
export class StatementCache {
  readonly #byQuery = new Map<string, CachedStatement>();
  readonly #byId = new Map<string, CachedStatement>();

  /** The methods of the driver's `Metadata` that reach its cache. */
  readonly driverMethods = {
    getPreparedInfo: (keyspace: string, query: string): CachedStatement => this.#take(keyspace, query),
    getPreparedById: (id: Buffer): CachedStatement | undefined => this.#byId.get(id.toString("hex")),
    setPreparedById: (statement: CachedStatement): void => {
      if (this.#byQuery.get(statement.query) !== statement) return;
      this.#byId.set(statement.queryId!.toString("hex"), statement);
    },
    getAllPrepared: (): CachedStatement[] => [...this.#byId.values()],
  };

  constructor(private limit: number) {}

  get size(): number {
    return this.#byQuery.size;
  }

  /** The statement, if it has been prepared. */
  find(query: string): CachedStatement | undefined {
    const statement = this.#byQuery.get(query);
    return statement?.queryId && this.#take(statement.keyspace, query);
  }

  forget(query: string): void {
    const id = this.#byQuery.get(query)?.queryId;
    this.#byQuery.delete(query);
    if (id !== undefined) this.#byId.delete(id.toString("hex"));
  }

  resize(limit: number): void {
    this.limit = limit;
    for (const query of this.#byQuery.keys()) {
      if (this.size <= limit) return;
      this.forget(query);
    }
  }

  #take(keyspace: string, query: string): CachedStatement {
    const statement = this.#byQuery.get(query) ??
      Object.assign(new EventEmitter().setMaxListeners(0), { keyspace, query });
    this.#byQuery.delete(query);
    this.#byQuery.set(query, statement);
    if (this.size > this.limit) this.resize(this.limit);
    return statement;
  }
}
