import { keyOf } from "../../actors/definitions/component_id.ts";
import { messageOf } from "../../actors/errors.ts";
import {
  DEFAULT_PROFILE,
  type ProfileChange,
  type ProfileSharing,
  type ProfileStore,
  type SharedWrite,
  withPrefix,
} from "../../facilities/profiles/profile_store.ts";
import { type RowChange, storedRow } from "../../facilities/profiles/row.ts";
import type { Table } from "../../facilities/profiles/table.ts";
import type { FeedListener } from "../../facilities/storage/sharing/feed_follower.ts";
import type { Notice } from "../../facilities/storage/sharing/notice.ts";
import { isOutage, type SharedState } from "../../facilities/storage/sharing/shared_state.ts";
import { missingSpec, type StoredTable } from "./dormant_tables.ts";
import { nameIn, scopedStore, storedTableName } from "./scoped_store.ts";
import type { NamespaceTables, TableHost } from "./stored_tables.ts";

/** Milliseconds at most that writers wait for another node's import to take a table's place. */
const HOLD = 2000;

type RowWrite = Extract<ProfileChange, { name: string }>;

/** A table that must be read from the store. Until it has been, readers get what memory has, and writers wait. */
interface Stale extends PromiseWithResolvers<void> {
  /** What has been committed since the reading began. It is null while there is none that could be of use. */
  missed: RowWrite[] | null;
}

/** The tables of a namespace on one node of a cluster. They follow the feed, and are written on its conditions. */
export class SharedTables implements NamespaceTables, ProfileSharing, FeedListener {
  readonly sharing: ProfileSharing = this;
  readonly epoch: number;
  readonly #store: ProfileStore;
  readonly #prefix: string;
  readonly #stale = new Map<string, Stale>();
  readonly #holds = new Map<string, { readonly promise: Promise<void>; release(): void }>();
  #opened = false;

  constructor(
    private readonly shared: SharedState,
    private readonly namespace: string,
    private readonly host: TableHost,
  ) {
    this.epoch = shared.members.self.epoch;
    this.#store = scopedStore(shared, namespace);
    this.#prefix = storedTableName(namespace, "");
  }

  list(): StoredTable[] {
    return [...this.shared.feed.tables].flatMap(([stored, spec]) => {
      const name = nameIn(this.namespace, stored);
      return name === null ? [] : [{ name, spec }];
    });
  }

  async load(): Promise<void> {
    const { dormant } = this.host;
    const first = !this.#opened;
    const tables = first
      ? this.list()
      : dormant.list().filter((each) => !dormant.hasTried(each.name, this.#spec(each)));
    if (first) this.shared.feed.listeners.add(this);
    this.#opened = true;
    for (const { name } of tables) this.#markStale(name);
    for (const { name } of tables) await this.#refresh(name, first);
  }

  /** The feed has removed them already. */
  forget(): Promise<void> {
    return Promise.resolve();
  }

  close(): void {
    this.shared.feed.listeners.delete(this);
    for (const name of [...this.#stale.keys(), ...this.#holds.keys()]) this.#drop(name);
  }

  listTables(): Promise<StoredTable[]> {
    return Promise.resolve(this.list());
  }

  readProfiles(table: string): ReturnType<ProfileStore["readProfiles"]> {
    return this.#store.readProfiles(table);
  }

  writeProfiles(changes: readonly ProfileChange[]): Promise<void> {
    return this.#store.writeProfiles(changes);
  }

  checkWritable(): void {
    this.shared.checkWritable();
  }

  async write({ tables, check, changes, values = [], replaces, apply }: SharedWrite): Promise<void> {
    const { shared, shared: { feed } } = this;
    for (let holding = false;;) {
      for (let wait; (wait = this.#obstacleTo(tables)) !== undefined;) await shared.waitFor(wait);
      const base = feed.position;
      check();
      for (const name of tables) this.host.dormant.checkFree(name);
      // Without a hold, a table that other nodes write all the time could never be replaced.
      if (replaces && !holding) {
        const profiles = tables.map((name) => ({ op: "hold-table", table: this.#prefix + name } as const));
        holding = await shared.publish({ changes: [], base, notice: { profiles }, apply() {} });
        continue;
      }
      const scoped = (await changes()).map((change) => withPrefix(change, this.#prefix));
      if (await shared.publish({ changes: scoped, base, values: values.map((each) => this.#prefix + each), apply })) {
        return;
      }
      holding = false;
    }
  }

  take({ profiles: changes = [] }: Notice, own: boolean): void {
    for (const change of changes) {
      const name = nameIn(this.namespace, change.table);
      if (name === null) continue;
      if (change.op === "put" || change.op === "delete") this.#takeRow(name, change, own);
      else if (change.op === "hold-table") this.#hold(name);
      else if (change.op === "remove-table") this.#drop(name);
      else if (change.op === "rename-table") this.#rename(name, nameIn(this.namespace, change.to)!);
      else this.#invalidate(name);
    }
  }

  reload(): void {
    const { dormant } = this.host;
    const stored = new Map(this.list().map(({ name, spec }) => [name, keyOf(spec)]));
    for (const { name, spec } of [...this.host.profiles().tables.values()]) {
      if (stored.get(name) !== spec.key) this.#drop(name);
    }
    for (const name of [...this.#stale.keys(), ...dormant.list().map(({ name }) => name)]) {
      if (!stored.has(name)) this.#drop(name);
    }
    for (const name of stored.keys()) this.#invalidate(name);
  }

  #obstacleTo(tables: readonly string[]): Promise<void> | undefined {
    for (const name of tables) {
      const obstacle = this.#stale.get(name) ?? this.#holds.get(name);
      if (obstacle !== undefined) return obstacle.promise;
    }
  }

  /** Events fire on the node that made the change, and so once in the cluster. */
  #takeRow(name: string, change: RowWrite, own: boolean): void {
    const profiles = this.host.profiles();
    const [stale, table] = [this.#stale.get(name), profiles.tables.get(name)];
    if (stale !== undefined) return void stale.missed?.push(change);
    if (table === undefined) return;
    try {
      const made = setRow(table, change);
      if (own && change.name !== DEFAULT_PROFILE) profiles.events.announce(table, [made].values());
    } catch {
      // The row does not fit this node's specification. Loading says so, with an alarm.
      this.#invalidate(name);
    }
  }

  #hold(name: string): void {
    const { clock } = this.shared;
    this.#holds.get(name)?.release();
    const { promise, resolve } = Promise.withResolvers<void>();
    const release = (): void => (cancel(), this.#holds.delete(name), resolve());
    const cancel = clock.wakeAt(clock.elapsed() + HOLD, release);
    this.#holds.set(name, { promise, release });
  }

  #rename(name: string, to: string): void {
    const table = this.host.profiles().tables.get(name);
    if (table !== undefined && !this.#stale.has(name)) return this.host.profiles().retire(table, to);
    this.#drop(name);
    this.#invalidate(to);
  }

  #drop(name: string): void {
    const table = this.host.profiles().tables.get(name);
    if (table !== undefined) this.host.profiles().retire(table, undefined);
    this.host.dormant.wake(name);
    this.#holds.get(name)?.release();
    this.#markFresh(name);
  }

  /** The table is read after the revisions before this entry have been followed, so that its unit has loaded. */
  #invalidate(name: string): void {
    this.#markStale(name);
    this.#holds.get(name)?.release();
    this.shared.track(this.host.inTurn(() => this.#refresh(name, false)));
  }

  #markStale(name: string): void {
    this.#stale.getOrInsertComputed(name, () => ({ ...Promise.withResolvers<void>(), missed: null })).missed = null;
  }

  #markFresh(name: string): void {
    this.#stale.get(name)?.resolve();
    this.#stale.delete(name);
  }

  #spec({ spec }: StoredTable): ReturnType<TableHost["specs"]>[number] | undefined {
    return this.host.specs().find(({ key }) => key === keyOf(spec));
  }

  async #refresh(name: string, starting: boolean): Promise<void> {
    while (this.#stale.has(name)) await this.shared.patiently(() => this.#read(name, starting));
  }

  /**
   * The rows are read while others write, so each is as it was at some moment of the reading. What the feed has had
   * since it began is then laid over them, which leaves all as they are at the feed's position.
   */
  async #read(name: string, starting: boolean): Promise<void> {
    const stale = this.#stale.get(name);
    if (stale === undefined) return;
    const profiles = this.host.profiles();
    const stored = { name, spec: this.shared.feed.tables.get(this.#prefix + name)! };
    const spec = this.#spec(stored);
    const missed: RowWrite[] = stale.missed = [];
    const superseded = (): boolean => this.#stale.get(name)?.missed !== missed;
    try {
      if (spec === undefined) throw missingSpec(stored);
      const table = await profiles.read(name, spec);
      await this.shared.readFeed();
      if (superseded()) return;
      for (const change of missed) setRow(table, change);
      const { content, defaults } = table;
      Object.assign(profiles.tables.getOrInsert(name, table), { content, defaults });
      this.host.dormant.wake(name);
      this.#markFresh(name);
    } catch (error) {
      if (superseded()) return;
      if (isOutage(error) || (starting && this.host.bundled.includes(spec!))) throw error;
      this.#drop(name);
      this.host.dormant.lull(stored, spec, messageOf(error));
    }
  }
}

function setRow(table: Table, change: RowWrite): RowChange {
  const before = table.get(change.name);
  const after = change.op === "put" ? storedRow(table, change.name, change.values) : null;
  table.set(change.name, after);
  return [before, after];
}
