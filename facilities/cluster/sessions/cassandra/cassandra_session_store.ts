import { CeratopsError } from "../../../../actors/errors.ts";
import type { Cql } from "../../../storage/cassandra/client.ts";
import { openKeyspace } from "../../../storage/cassandra/keyspace.ts";
import type { SessionChange, SessionClaim, SessionStore, StoredSession } from "../session_store.ts";
import { KeyIndex } from "./key_index.ts";
import { Lister } from "./listing.ts";
import { Merges } from "./merges.ts";
import { OwnerIndex } from "./owner_index.ts";
import { Reservations } from "./reservations.ts";
import { SCHEMA } from "./schema.ts";
import { keysIn, sessionIn, SessionRows } from "./session_rows.ts";
import { SessionWriter, type Tables } from "./session_writer.ts";
import { allOf, contended, Tidying, TRIES } from "./settling.ts";

/**
 * Sessions in a Cassandra keyspace. A statement that has timed out cannot be called back, and may be applied later. So
 * the store runs a failed call to its end before any call that relies on its outcome, and a late statement then finds
 * its condition false. This module loads the driver, so import it only where there is a URL.
 */
export class CassandraSessionStore implements SessionStore {
  readonly #tidying = new Tidying();
  readonly #tables: Tables;
  readonly #writer: SessionWriter;
  readonly #lister: Lister;
  readonly #reservations: Reservations;
  /** By id. They are made again before the next write. */
  readonly #failedWrites = new Map<string, { readonly owner: number; readonly change: SessionChange }>();
  /** By id, what settles a failed transfer or reservation. It is called before the session is next read. */
  readonly #failedMoves = new Map<string, () => Promise<unknown>>();

  constructor(private readonly cql: Cql) {
    const [rows, keys, owners] = [new SessionRows(cql), new KeyIndex(cql), new OwnerIndex(cql, this.#tidying)];
    const merges = new Merges(rows, keys);
    this.#tables = { rows, keys, owners, merges };
    this.#writer = new SessionWriter(this.#tables, this.#tidying);
    this.#lister = new Lister(owners, rows, merges);
    this.#reservations = new Reservations(cql, rows);
  }

  /** Rejects with the code `overloaded` if Cassandra cannot be reached just now, and `invalid` if waiting will not help. */
  static async open(url: string, clusterId: string): Promise<CassandraSessionStore> {
    return new CassandraSessionStore(await openKeyspace(url, clusterId, SCHEMA));
  }

  async write(owner: number, changes: readonly SessionChange[]): Promise<string[]> {
    const failed = this.#failedWrites;
    if (failed.size > 0) {
      const versions = new Map(changes.map(({ id, version }) => [id, version]));
      const others = [...failed.values()].filter(({ change }) => versions.get(change.id) !== change.version);
      for (const [its, some] of Map.groupBy(others, (each) => each.owner)) {
        await this.#write(its, some.map(({ change }) => change));
      }
    }
    return await this.#write(owner, changes);
  }

  async #write(owner: number, changes: readonly SessionChange[]): Promise<string[]> {
    const forget = (): void => {
      for (const { id, version } of changes) {
        if (this.#failedWrites.get(id)?.change.version === version) this.#failedWrites.delete(id);
      }
    };
    try {
      const refused = await this.#writer.write(owner, changes);
      forget();
      return refused;
    } catch (error) {
      // What Cassandra will never take must not hold up every later write.
      if (error instanceof CeratopsError && error.code === "invalid") forget();
      else for (const change of changes) this.#failedWrites.set(change.id, { owner, change });
      throw error;
    }
  }

  async read(ids: readonly string[]): Promise<StoredSession[]> {
    const rows = await allOf(ids.map(async (id) => {
      const settle = this.#failedMoves.get(id);
      await settle?.();
      if (this.#failedMoves.get(id) === settle) this.#failedMoves.delete(id);
      return await this.#tables.merges.view(id);
    }));
    return rows.flatMap((row) => sessionIn(row) ?? []);
  }

  async find(key: string): Promise<StoredSession | null> {
    const { keys, merges } = this.#tables;
    // A merge can move the key between two of these reads, so nobody has it only if two looks agree.
    let before: string | null = null;
    for (let tries = 0; tries < TRIES; tries++) {
      const rows = await allOf((await keys.candidates(key)).map((id) => merges.view(id)));
      const holder = rows.find((row) => keysIn(row).includes(key));
      if (holder !== undefined) return sessionIn(holder);
      const seen = JSON.stringify(rows.map(({ id, version }) => [id, version]));
      if (seen === before) return null;
      before = seen;
    }
    throw contended(`the key ${key}`);
  }

  async reserve(key: string, session: StoredSession): Promise<StoredSession> {
    const { id, owner, body } = session;
    let holder = await this.find(key);
    if (holder !== null) return holder;
    try {
      await this.#reservations.lock(key, id);
      holder = await this.find(key);
      if (holder === null) {
        const change = { id, version: 1, body, keys: [key], formerKeys: [], absorbed: [] };
        holder = (await this.#writer.write(owner, [change])).length === 0 ? session : await this.find(key);
      }
    } catch (error) {
      this.#failedMoves.set(id, () => this.#tables.rows.forbid(id).then(() => this.#reservations.unlock(key, id)));
      throw error;
    }
    // An earlier try may yet create the session, which would then be a second holder.
    if (holder?.id !== id) await this.#failedMoves.get(id)?.();
    this.#failedMoves.delete(id);
    this.#tidying.add(this.#reservations.unlock(key, id));
    if (holder === null) throw contended(`the key ${key}`);
    return holder;
  }

  async transfer(claims: readonly SessionClaim[], to: number): Promise<string[]> {
    try {
      const moved = await this.#writer.transfer(claims, to);
      for (const { id } of claims) this.#failedMoves.delete(id);
      return moved;
    } catch (error) {
      for (const { id, owner, version } of claims) {
        this.#failedMoves.set(id, () => this.#writer.transfer([{ id, owner, version }], to));
      }
      throw error;
    }
  }

  owners(): Promise<number[]> {
    return this.#tables.owners.owners();
  }

  list(owner: number, page: string | null): Promise<{ sessions: StoredSession[]; next: string | null }> {
    return this.#lister.list(owner, page);
  }

  async close(): Promise<void> {
    await this.#tidying.finished();
    await this.cql.close();
  }
}
