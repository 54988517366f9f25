// Managed nodes that share one store in memory, on one virtual clock.

import { setImmediate } from "node:timers/promises";
import { Membership } from "../../facilities/cluster/membership/membership.ts";
import { MemoryMembershipStore } from "../../facilities/cluster/membership/memory_membership_store.ts";
import { MemorySessionStore } from "../../facilities/cluster/sessions/memory_session_store.ts";
import { MemoryStore } from "../../facilities/storage/memory_store.ts";
import { seededRandom } from "../../facilities/testing/seeded_random.ts";
import { VirtualClock } from "../../facilities/testing/virtual_clock.ts";
import type { TraceRecord } from "../../facilities/tracing/tracing.ts";
import type { Principal } from "../../management/api/call.ts";
import { type Client, createClient } from "../../management/client/client.ts";
import { answerAsQuorum } from "../../management/cluster/ending.ts";
import { createApp } from "../../management/http_app.ts";
import { type Bundle, ManagedNode, type ManagedNodeOptions } from "../../management/managed_node.ts";
import { Seat } from "../../management/membership/seat.ts";
import { withCheckedResults } from "../management/api/checked_results.ts";
import { MemoryLinks } from "./memory_links.ts";

const LEASE = 2000;

export class VirtualCluster {
  readonly clock = new VirtualClock(Date.UTC(2030, 0, 1));
  readonly store = new MemoryStore();
  readonly sessions = new MemorySessionStore();
  readonly roster = new MemoryMembershipStore();
  readonly links = new MemoryLinks();
  readonly traces: (TraceRecord & { on: number })[] = [];
  readonly #nodes = new Map<number, ManagedNode>();
  readonly #seats = new Map<number, Seat>();
  readonly #cut = new Set<number>();

  constructor() {
    this.links.passes = (from, to) => !this.#cut.has(from) && !this.#cut.has(to);
  }

  node(id: number): ManagedNode {
    return this.#nodes.get(id)!;
  }

  async add(id: number, bundle: Bundle, options: Partial<ManagedNodeOptions> = {}): Promise<ManagedNode> {
    const seat = await this.#join(id, false);
    const node = new ManagedNode({
      id,
      bundle,
      seat,
      clock: this.clock,
      store: this.store.another(),
      sessions: { store: this.sessions, members: seat.members, post: seat.post },
      random: seededRandom(seat.members.self.epoch),
      onTrace: (record) => void this.traces.push({ ...record, on: id }),
      ...options,
    });
    this.#nodes.set(id, node);
    await this.until(node.start());
    await this.settle();
    return node;
  }

  async addQuorum(id: number): Promise<{ ended: Promise<string> }> {
    const seat = await this.#join(id, true);
    await this.settle();
    return { ended: answerAsQuorum(seat.post, this.clock, () => seat.primary.standing) };
  }

  async #join(id: number, quorum: boolean): Promise<Seat> {
    const application = { id, address: `node-${id}:1`, quorum, lease: LEASE };
    const members = await this.until(Membership.join(this.roster, this.clock, application));
    const seat = new Seat(members, this.links.transportFor(members.self.epoch), this.clock);
    this.#seats.set(id, seat);
    return seat;
  }

  /** The node keeps its lease, and no message reaches or leaves it until the result is called. */
  cutOff(id: number): () => void {
    const { epoch } = this.#seats.get(id)!.members.self;
    this.#cut.add(epoch);
    return () => void this.#cut.delete(epoch);
  }

  /** The node falls silent and renews its lease no more, as if its process had died. */
  kill(id: number): void {
    this.cutOff(id);
    this.#seats.get(id)!.members.halt();
    for (const namespace of this.node(id).namespaces.values()) namespace.abandon();
  }

  /** One node's management app. Time passes while a request waits. */
  app(id: number, user: Principal = { name: "test", role: "admin" }) {
    const app = createApp(this.node(id), { authenticate: () => Promise.resolve(user), audit: () => Promise.resolve() });
    return async (request: Request): Promise<Response> => {
      const sent = new AbortController();
      const signal = AbortSignal.any([request.signal, sent.signal]);
      const response = await this.until(Promise.resolve(app.fetch(request, { address: "127.0.0.1", signal })));
      // Only a download has no tag, and it is still being sent.
      if (response.headers.has("ETag")) sent.abort();
      return response;
    };
  }

  client(id: number, namespace?: string, user?: Principal): Client {
    return withCheckedResults(createClient({ namespace, fetch: this.app(id, user) }));
  }

  /** Lets time pass until the work is done, for at most two minutes. */
  async until<T>(work: Promise<T>): Promise<T> {
    let done = false;
    work.finally(() => done = true).catch(() => {});
    const limit = this.clock.elapsed() + 120_000;
    while (true) {
      await this.settle();
      if (done) return await work;
      if (!this.clock.runNext(limit)) throw new Error("The work is not done after two minutes");
    }
  }

  async settle(): Promise<void> {
    const isIdle = (node: ManagedNode) =>
      node.namespaces.values().every(({ platform }) => platform.runtime.kernel.scheduler.idle);
    // A message may wake a node that was idle, and a body takes some turns to read.
    for (let quiet = 0; quiet < 3;) {
      await setImmediate();
      quiet = this.clock.runNext(this.clock.elapsed()) || !this.#nodes.values().every(isIdle) ? 0 : quiet + 1;
    }
  }

  async advance(milliseconds: number): Promise<void> {
    const end = this.clock.elapsed() + milliseconds;
    do await this.settle(); while (this.clock.runNext(end));
    this.clock.skip(end - this.clock.elapsed());
  }
}
