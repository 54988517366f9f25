import { keyOf } from "../../actors/definitions/component_id.ts";
import type { AnyProfileSpec } from "../../actors/definitions/profile_spec.ts";
import { messageOf } from "../../actors/errors.ts";
import { type ProfileChange, type ProfileStore, STAGED } from "../../facilities/profiles/profile_store.ts";
import type { Profiles } from "../../facilities/profiles/profiles.ts";
import { type DormantTables, missingSpec, type StoredTable } from "./dormant_tables.ts";

/** What a namespace's tables need of it. */
export interface TableHost {
  readonly dormant: DormantTables;
  profiles(): Profiles;
  /** The specifications that are installed now. */
  specs(): readonly AnyProfileSpec[];
  readonly bundled: readonly AnyProfileSpec[];
  /** Runs work after the states that the namespace has been given so far, and before later ones. */
  inTurn(work: () => Promise<void>): Promise<void>;
}

/** The store as a namespace's profiles see it. */
export interface NamespaceTables extends ProfileStore {
  /** Those in memory and those that are dormant. */
  list(): StoredTable[];
  /** Loads the tables that it can with the specifications of now. One of a bundled one that cannot be loaded rejects. */
  load(): Promise<void>;
  /** Lets go of tables that a revision has removed from the store. */
  forget(names: readonly string[]): Promise<void>;
  /** The namespace has been removed. */
  close?(): void;
}

/** The tables of a node that is alone. */
export class StoredTables implements NamespaceTables {
  /** The tables that a revision has removed from the store, and that are still in memory. */
  readonly #gone = new Set<string>();
  #loading: StoredTable[] = [];
  #opened = false;

  constructor(private readonly store: ProfileStore, private readonly host: TableHost) {}

  list(): StoredTable[] {
    const loaded = [...this.host.profiles().tables.values()].map(({ name, spec }) => ({ name, spec: spec.id }));
    return [...loaded, ...this.host.dormant.list()];
  }

  async load(): Promise<void> {
    const { dormant, bundled } = this.host;
    const specs = this.host.specs();
    const tables = this.#opened ? dormant.list() : await this.store.listTables();
    this.#opened = true;
    for (const table of tables) {
      const spec = specs.find(({ key }) => key === keyOf(table.spec));
      if (dormant.hasTried(table.name, spec)) continue;
      try {
        if (spec === undefined && !table.name.startsWith(STAGED)) throw missingSpec(table);
        this.#loading = [table];
        await this.host.profiles().load(() => spec!);
        dormant.wake(table.name);
      } catch (error) {
        if (bundled.includes(spec!)) throw error;
        dormant.lull(table, spec, messageOf(error));
      }
    }
  }

  async forget(names: readonly string[]): Promise<void> {
    const profiles = this.host.profiles();
    for (const name of names) {
      this.host.dormant.wake(name);
      if (!profiles.tables.has(name)) continue;
      this.#gone.add(name);
      await profiles.removeTable(name).finally(() => this.#gone.delete(name));
    }
  }

  /** The profiles load one table at a time, so that one that fails spares the rest. */
  listTables(): Promise<StoredTable[]> {
    return Promise.resolve(this.#loading);
  }

  readProfiles(table: string): ReturnType<ProfileStore["readProfiles"]> {
    return this.store.readProfiles(table);
  }

  writeProfiles(changes: readonly ProfileChange[]): Promise<void> {
    const [first] = changes;
    if (changes.length === 1 && first.op === "remove-table" && this.#gone.has(first.table)) return Promise.resolve();
    return Promise.try(() => {
      this.host.dormant.checkFree(first?.op === "rename-table" ? first.to : first?.table);
      return this.store.writeProfiles(changes);
    });
  }
}
