import type { ComponentId } from "../../actors/definitions/component_id.ts";
import type { ProfileChange, ProfileValues } from "../profiles/profile_store.ts";
import { BATCH_SIZE, type RecordRange, refusal, type Revision, type StoreChange } from "./management_store.ts";
import {
  type Announcement,
  FEED_LENGTH,
  FEED_PAGE,
  type FeedEntry,
  type SharedStore,
  type Snapshot,
  type StoreWrite,
} from "./shared_store.ts";

interface StoredTable {
  readonly spec: string;
  readonly profiles: Map<string, string>;
}

class Content {
  readonly revisions: string[] = [];
  readonly tables = new Map<string, StoredTable>();
  readonly records = new Map<string, Map<string, string>>();
  readonly feed: (FeedEntry & Pick<Announcement, "touches">)[] = [{ position: 0, id: "", text: "", touches: [] }];
  readonly watchers = new Set<() => void>();

  constructor(readonly feedLength: number) {}
}

/** A store that lasts as long as the process. It holds JSON text, so that it keeps just what a database would. */
export class MemoryStore implements SharedStore {
  #content: Content;
  #closed = false;

  constructor({ feedLength = FEED_LENGTH }: { feedLength?: number } = {}) {
    this.#content = new Content(feedLength);
  }

  /** Another node's way to the same content. Each is closed by itself. */
  another(): MemoryStore {
    const other = new MemoryStore();
    other.#content = this.#content;
    return other;
  }

  readRevision(number?: number): Promise<Revision | null> {
    return this.#answer(() => this.#revision(number));
  }

  commit(revision: Revision, changes: readonly StoreChange[] = []): Promise<void> {
    return this.#answer(() => this.#make({ revision, changes }));
  }

  append(write: StoreWrite, { id, text, base, guards, touches }: Announcement): Promise<boolean> {
    return this.#answer(() => {
      const { feed, feedLength, watchers } = this.#content;
      const at = base - feed[0].position;
      if (feed[at] === undefined) return false;
      const guarded = new Set(guards);
      if (feed.slice(at + 1).some((entry) => entry.touches.some((each) => guarded.has(each)))) return false;
      this.#make(write);
      feed.push({ position: feed.at(-1)!.position + 1, id, text, touches });
      if (feed.length > 2 * feedLength) feed.splice(0, feedLength);
      for (const watcher of watchers) queueMicrotask(watcher);
      return true;
    });
  }

  readFeed({ position, id }: Omit<FeedEntry, "text">): Promise<FeedEntry[] | null> {
    return this.#answer(() => {
      const { feed } = this.#content;
      const at = position - feed[0].position;
      if (feed[at]?.id !== id) return null;
      return feed.slice(at + 1, at + 1 + FEED_PAGE).map(({ position, id, text }) => ({ position, id, text }));
    });
  }

  snapshot(): Promise<Snapshot> {
    return this.#answer(() => {
      const { position, id } = this.#content.feed.at(-1)!;
      return { position, id, revision: this.#revision(), tables: this.#listTables() };
    });
  }

  watch(listener: () => void): () => void {
    this.#content.watchers.add(listener);
    return () => void this.#content.watchers.delete(listener);
  }

  listTables(): Promise<{ name: string; spec: ComponentId }[]> {
    return this.#answer(() => this.#listTables());
  }

  async *readProfiles(table: string): AsyncIterable<(readonly [string, ProfileValues])[]> {
    const rows = await this.#answer(() => [...this.#content.tables.get(table)?.profiles ?? []]);
    for (let start = 0; start < rows.length; start += BATCH_SIZE) {
      yield rows.slice(start, start + BATCH_SIZE).map(([name, values]) => [name, JSON.parse(values)]);
    }
  }

  writeProfiles(changes: readonly ProfileChange[]): Promise<void> {
    return this.write(changes);
  }

  write(changes: readonly StoreChange[]): Promise<void> {
    return this.#answer(() => this.#prepare(changes)());
  }

  readRecord(kind: string, key: string): Promise<unknown> {
    return this.#answer(() => JSON.parse(this.#content.records.get(kind)?.get(key) ?? "null"));
  }

  listRecords(
    kind: string,
    { after, descending, limit }: RecordRange = {},
  ): Promise<{ key: string; value: unknown }[]> {
    return this.#answer(() => {
      const records = this.#content.records.get(kind) ?? new Map<string, string>();
      const keys = [...records.keys()].filter((key) => after === undefined || (descending ? key < after : key > after))
        .sort();
      return (descending ? keys.reverse() : keys).slice(0, limit).map((key) => ({
        key,
        value: JSON.parse(records.get(key)!),
      }));
    });
  }

  close(): Promise<void> {
    this.#closed = true;
    return Promise.resolve();
  }

  #answer<T>(work: () => T): Promise<T> {
    return this.#closed ? Promise.reject(refusal.closed()) : Promise.try(work);
  }

  #revision(number: number = this.#content.revisions.length): Revision | null {
    return JSON.parse(this.#content.revisions[number - 1] ?? "null");
  }

  #listTables(): { name: string; spec: ComponentId }[] {
    const { tables } = this.#content;
    return [...tables.keys()].sort().map((name) => ({ name, spec: JSON.parse(tables.get(name)!.spec) }));
  }

  #make({ revision, changes }: StoreWrite): void {
    const { revisions } = this.#content;
    if (revision !== undefined && revision.number !== revisions.length + 1) {
      throw refusal.staleRevision(revision.number, revisions.length);
    }
    const texts = revision === undefined ? [] : [JSON.stringify(revision)];
    this.#prepare(changes)();
    revisions.push(...texts);
  }

  /** Checks all the changes, and returns a function that makes them and cannot fail. */
  #prepare(changes: readonly StoreChange[]): () => void {
    const tables = this.#content.tables;
    const names = new Set(tables.keys());
    const steps = changes.map((change): () => unknown => {
      if (change.op === "record") {
        const { kind, key } = change;
        const text = JSON.stringify(change.value);
        const records = this.#content.records.get(kind) ?? this.#content.records.set(kind, new Map()).get(kind)!;
        return () => text === "null" ? records.delete(key) : records.set(key, text);
      }
      const { table } = change;
      if (change.op === "create-table") {
        if (names.has(table)) throw refusal.tableExists(table);
        names.add(table);
        const spec = JSON.stringify(change.spec);
        return () => tables.set(table, { spec, profiles: new Map() });
      }
      if (!names.has(table)) throw refusal.noTable(table);
      if (change.op === "remove-table") {
        names.delete(table);
        return () => tables.delete(table);
      }
      if (change.op === "rename-table") {
        if (names.has(change.to)) throw refusal.tableExists(change.to);
        names.add(change.to).delete(table);
        return () => tables.set(change.to, tables.get(table)!).delete(table);
      }
      if (change.op === "delete") return () => tables.get(table)!.profiles.delete(change.name);
      const values = JSON.stringify(change.values);
      return () => tables.get(table)!.profiles.set(change.name, values);
    });
    return () => steps.forEach((step) => step());
  }
}
