// Stores in memory whose writes a test can hold back or fail.

import type { ComponentId } from "ceratops";
import { decodeData } from "../../actors/sessions/encoding.ts";
import type { SessionImage } from "../../actors/sessions/image.ts";
import { loneMember } from "../../facilities/cluster/membership/members.ts";
import { MemorySessionStore } from "../../facilities/cluster/sessions/memory_session_store.ts";
import type { SessionHost } from "../../facilities/cluster/sessions/session_keeper.ts";
import type { SessionChange } from "../../facilities/cluster/sessions/session_store.ts";
import type { ProfileChange, ProfileStore, ProfileValues } from "../../facilities/profiles/profile_store.ts";

export class ScriptedStore<C> {
  /** Every write that was asked for. */
  readonly writes: (readonly C[])[] = [];
  /** Whether a write waits for `confirm` or `refuse`. */
  manual = false;
  /** The number of the write that fails, from 1. */
  failAt = 0;
  /** What each write waits for first. */
  latency: (() => Promise<void>) | null = null;
  readonly #held: PromiseWithResolvers<void>[] = [];

  confirm(): void {
    this.#held.shift()!.resolve();
  }

  refuse(): void {
    this.#held.shift()!.reject(new Error("disk full"));
  }

  protected async admit(changes: readonly C[]): Promise<void> {
    if (this.writes.push(structuredClone(changes)) === this.failAt) throw new Error("disk full");
    await this.latency?.();
    if (!this.manual) return;
    const held = Promise.withResolvers<void>();
    this.#held.push(held);
    await held.promise;
  }
}

/** The sessions of a node that is alone. */
export class ScriptedSessions extends ScriptedStore<SessionChange> {
  readonly store = new MemorySessionStore();
  #runs = 0;

  constructor() {
    super();
    const write = this.store.write.bind(this.store);
    this.store.write = (owner, changes) => this.admit(changes).then(() => write(owner, changes));
  }

  /** Each call is for a new run of the node. */
  host(): SessionHost {
    return { store: this.store, members: loneMember(101, ++this.#runs), post: null };
  }

  images(): SessionImage[] {
    return [...this.store.sessions.values()].map(({ body }) => decodeData(body) as SessionImage);
  }
}

export class ScriptedProfiles extends ScriptedStore<ProfileChange> implements ProfileStore {
  readonly tables = new Map<string, { spec: ComponentId; rows: Map<string, ProfileValues> }>();

  listTables() {
    return Promise.resolve([...this.tables].map(([name, { spec }]) => ({ name, spec })));
  }

  async *readProfiles(table: string) {
    for (const row of this.tables.get(table)!.rows) yield [row];
  }

  async writeProfiles(changes: readonly ProfileChange[]): Promise<void> {
    await this.admit(changes);
    for (const change of changes) {
      if (change.op === "create-table") this.tables.set(change.table, { spec: change.spec, rows: new Map() });
      else if (change.op === "remove-table") this.tables.delete(change.table);
      else if (change.op === "rename-table") {
        this.tables.set(change.to, this.tables.get(change.table)!).delete(change.table);
      } else if (change.op === "put") this.tables.get(change.table)!.rows.set(change.name, change.values);
      else this.tables.get(change.table)!.rows.delete(change.name);
    }
  }

  /** A table's profiles by name, without the default one. */
  contentOf(table: string): Record<string, ProfileValues> {
    return Object.fromEntries([...this.tables.get(table)!.rows].filter(([name]) => name !== ""));
  }
}
