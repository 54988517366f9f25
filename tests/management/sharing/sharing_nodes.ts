import assert from "node:assert/strict";
import { join } from "node:path";
import type { Members } from "../../../facilities/cluster/membership/members.ts";
import { MemorySessionStore } from "../../../facilities/cluster/sessions/memory_session_store.ts";
import { secureRandom } from "../../../facilities/secure_random.ts";
import type { SharedStore } from "../../../facilities/storage/shared_store.ts";
import { SystemClock } from "../../../facilities/system_clock.ts";
import type { TraceRecord } from "../../../facilities/tracing/tracing.ts";
import { type ClientOptions, createClient } from "../../../management/client/client.ts";
import { createApp } from "../../../management/http_app.ts";
import { type Bundle, ManagedNode } from "../../../management/managed_node.ts";
import { Security } from "../../../management/security/security.ts";
import { Fakes, Subscriber } from "../fakes.ts";
import { Account } from "../profiles/provisioned_node.ts";

export const PASSWORD = "the admin's pass phrase";
/** What the stores of these tests keep of their feeds. */
export const FEED_LENGTH = 300;

export interface NodeSetting {
  bundle?: Partial<Bundle>;
  /** With null, the node has none. */
  adminPassword?: string | null;
}

/** What stands between one node and its store. */
class Line {
  /** Whether the node hears of no entry, and must ask. */
  deaf = false;
  /** Whether it finds the feed as it was, until it next writes. */
  lagging = false;
  /** Whether every call waits for ever. */
  silent = false;
  /** Its next write fails, and is made when the function that is then here is called. */
  straggler: "next" | (() => Promise<unknown>) | null = null;
  /** Runs after each batch of profiles has been read. */
  afterBatch: () => unknown = () => {};

  wrap(store: SharedStore): SharedStore {
    const { promise: never } = Promise.withResolvers<never>();
    const afterBatch = () => this.afterBatch();
    const own: Partial<SharedStore> = {
      watch: (listener) => store.watch(() => this.deaf || listener()),
      readFeed: (after) => this.lagging ? Promise.resolve([]) : store.readFeed(after),
      append: (...args) => {
        this.lagging = false;
        if (this.straggler !== "next") return store.append(...args);
        this.straggler = () => store.append(...args);
        return Promise.reject(new Error("the connection was closed"));
      },
      async *readProfiles(table) {
        for await (const batch of store.readProfiles(table)) yield (await afterBatch(), batch);
      },
    };
    return new Proxy(store, {
      get: (_, name: "write") => (...args: [never]) =>
        this.silent && name !== "readFeed" as string ? never : own[name]?.(...args) ?? store[name](...args),
    });
  }
}

/** A member that knows of no other, so that nothing but the store keeps it in step. */
export class SharingNode {
  readonly line = new Line();
  readonly fakes = new Fakes();
  readonly traces: TraceRecord[] = [];
  readonly members: { -readonly [K in keyof Members]: Members[K] };
  readonly node: ManagedNode;
  security!: Security;
  firstPassword: string | null = null;

  constructor(epoch: number, readonly store: SharedStore, dead: Set<number>, folder: string, setting: NodeSetting) {
    const self = { id: 100 + epoch, epoch, address: null, quorum: false, lease: 2000, beat: 0 };
    const isDead = (each: number) => dead.has(each);
    this.members = {
      clustered: true,
      self,
      all: [self],
      entitled: true,
      degraded: false,
      listeners: new Set(),
      overdue: [],
      isDead,
    };
    this.node = new ManagedNode({
      id: self.id,
      store: this.line.wrap(store),
      sessions: { store: new MemorySessionStore(), members: this.members, post: null },
      bundle: this.fakes.bundle({ specs: [Subscriber, Account], ...setting.bundle }),
      clock: new SystemClock(),
      random: secureRandom,
      onTrace: (record) => void this.traces.push(record),
      unitsDirectory: join(folder, `units-${epoch}`),
    });
  }

  get profiles() {
    return this.node.platform.profiles;
  }

  get api() {
    return this.client({ username: "admin", password: PASSWORD });
  }

  client(options: ClientOptions) {
    const app = createApp(this.node, this.security);
    const fetch = async (request: Request) =>
      await app.fetch(request, { address: "127.0.0.1", signal: request.signal });
    return createClient({ ...options, fetch });
  }

  /** What memory holds of a table, with no catching up. */
  rows(table: string) {
    return Object.fromEntries(this.profiles.find(table).list().map(({ profileName, ...rest }) => [profileName, rest]));
  }
}

/** Managed nodes on one store, each by a way of its own. */
export class SharingNodes implements AsyncDisposable {
  readonly dead = new Set<number>();
  readonly all: SharingNode[] = [];
  #epochs = 0;

  constructor(private readonly open: () => Promise<SharedStore>, private readonly folder = "") {}

  /** Starts some nodes at once. */
  start(count: number, setting: NodeSetting = {}) {
    return Promise.all(Array.from({ length: count }, () => this.add(setting)));
  }

  async add(setting: NodeSetting = {}, prepare = (_: SharingNode) => {}) {
    const one = new SharingNode(++this.#epochs, await this.open(), this.dead, this.folder, setting);
    const { adminPassword = PASSWORD } = setting;
    this.all.push(one);
    prepare(one);
    one.security = await Security.open(one.node, { adminPassword: adminPassword ?? undefined });
    await one.node.start();
    one.firstPassword = await one.security.firstPassword();
    return one;
  }

  /** Checks that every node holds of a table just what the store does, and returns that. */
  async agreed(table: string) {
    const stored = (await Array.fromAsync(this.all[0].store.readProfiles(table))).flat();
    const rows = Object.fromEntries(stored.filter(([name]) => name !== ""));
    for (const each of this.all) {
      await each.node.shared!.catchUp();
      assert.deepEqual(each.rows(table), rows);
    }
    return rows;
  }

  async [Symbol.asyncDispose]() {
    for (const { node, security, store } of this.all) {
      await node.stop(0);
      await security?.close();
      await store.close();
    }
    assert.deepEqual(this.all.flatMap(({ traces }) => traces.filter(({ level }) => level === "severe")), []);
  }
}

/** Behaviours, by name. Each is given no nodes yet, on an empty store. */
export type Scenarios = Record<string, (nodes: SharingNodes) => Promise<void>>;
