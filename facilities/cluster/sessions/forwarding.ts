import type { AdaptorCluster } from "../../../actors/definitions/adaptor.ts";
import { CeratopsError, messageOf } from "../../../actors/errors.ts";
import { handleKey } from "../../../actors/sessions/keys.ts";
import type { Member } from "../membership/membership_store.ts";
import type { Peer } from "../post.ts";
import { type Custody, type Household, RETRY } from "./custody.ts";

/** Milliseconds. It leaves time for a dead node's lease to run out, and for a store to restart. */
const DEADLINE = 8000;
/** Milliseconds after which a message is given to its node again. */
const ANSWER_WITHIN = 1000;
/** Messages that may be on their way at once. */
const MOST = 10_000;

interface Parcel {
  readonly entity: string;
  /** With none, it is for the entity itself. */
  readonly handle?: string;
  readonly message: unknown;
  /** Whether the node that gets it is to adopt the session, because the sender cannot. */
  readonly adopt?: boolean;
}

/** Takes an adaptor's messages to the same adaptor entity on the node that has an activity. */
export class Forwarding {
  /** Messages that went to another node. */
  forwarded = 0;
  readonly #topic: string;
  /** The last message on its way to each activity. */
  readonly #queues = new Map<string, Promise<unknown>>();
  #count = 0;
  readonly close: () => void;

  constructor(private readonly house: Household, private readonly custody: Custody) {
    this.#topic = `${house.scoped.prefix}parcel`;
    this.close = house.post?.handle(this.#topic, (parcel: Parcel, from) => this.#accept(parcel, from)) ?? (() => {});
  }

  clusterOf(entity: string): AdaptorCluster {
    const { members, post } = this.house;
    return {
      nodeId: members.self.id,
      nodes: () => members.all.filter(({ quorum }) => !quorum).map(({ id }) => id),
      isLive: (node) => members.all.some(({ id }) => id === node),
      send: (node, message) => {
        const worker = this.custody.workers.find(({ id }) => id === node);
        if (worker !== undefined) post!.tell(worker, this.#topic, { entity, message });
        else if (node === members.self.id) queueMicrotask(() => this.#hand({ entity, message }, node));
      },
      route: (handle, message, options) => this.#enqueue({ entity, handle, message }, options?.home),
    };
  }

  #enqueue(parcel: Parcel, home: number | undefined): Promise<boolean> {
    if (this.#count >= MOST) return Promise.reject(new CeratopsError("overloaded", `${MOST} messages wait already`));
    const key = handleKey(parcel.entity, parcel.handle!);
    const deadline = this.house.runtime.kernel.clock.elapsed() + DEADLINE;
    const outcome = (this.#queues.get(key) ?? Promise.resolve()).then(() => this.#route(parcel, home, deadline));
    const done = (): void => {
      this.#count--;
      if (this.#queues.get(key) === last) this.#queues.delete(key);
    };
    const last = outcome.then(done, done);
    this.#count++;
    this.#queues.set(key, last);
    return outcome;
  }

  async #route(parcel: Parcel, home: number | undefined, deadline: number): Promise<boolean> {
    const { custody, house: { members, runtime: { kernel: { clock } } } } = this;
    let cause = "its session keeps moving";
    for (let tries = 0; clock.elapsed() < deadline; tries++) {
      if (tries > 1) await custody.waits.pause(Math.min(tries * 10, RETRY));
      if (this.#hand(parcel, members.self.id)) return true;
      try {
        const first = custody.workers.find(({ id }) => id === home);
        if (first !== undefined && await this.#give(first, parcel)) return true;
        home = undefined;
        const outcome = await this.#byStore(parcel);
        if (outcome !== null) return outcome;
      } catch (error) {
        cause = messageOf(error);
      }
    }
    throw new CeratopsError("overloaded", `Cannot reach the session of activity ${parcel.handle}: ${cause}`);
  }

  /** Null means that it should be tried again. */
  async #byStore(parcel: Parcel): Promise<boolean | null> {
    const { custody, house: { scoped, members, runtime } } = this;
    const session = await scoped.find(handleKey(parcel.entity, parcel.handle!));
    if (session === null) return this.#hand(parcel, members.self.id);
    const owner = custody.workers.find(({ epoch }) => epoch === session.owner);
    if (owner !== undefined) return await this.#give(owner, parcel) || null;
    if (!custody.isFree(session)) {
      // The activity has ended here, and the store has yet to hear of it.
      const resident = runtime.kernel.sessions!.stored.get(session.id)?.current;
      return resident === undefined || resident.gone ? null : this.#hand(parcel, members.self.id);
    }
    const welcome = custody.arrivals.welcome(session);
    if (welcome.kind !== "no") return await custody.take([session]).then(() => null);
    const other = custody.nextWorker();
    if (other === undefined) throw new CeratopsError("conflict", welcome.reason);
    return await this.#give(other, { ...parcel, adopt: true }) || null;
  }

  async #give(to: Member, parcel: Parcel): Promise<boolean> {
    const taken = await this.house.post!.ask<boolean>(to, this.#topic, parcel, ANSWER_WITHIN);
    if (taken) this.forwarded++;
    return taken;
  }

  async #accept(parcel: Parcel, from: Peer): Promise<boolean> {
    const { custody, house: { scoped, members } } = this;
    // Without its lease, this node may be holding a session that another has taken.
    if (!members.entitled && this.#isReplicated(parcel)) return false;
    if (this.#hand(parcel, from.id)) return true;
    const session = parcel.adopt ? await scoped.find(handleKey(parcel.entity, parcel.handle!)) : null;
    if (session === null || custody.arrivals.welcome(session).kind === "no") return false;
    await custody.take([session]);
    return this.#hand(parcel, from.id);
  }

  #isReplicated({ entity, handle }: Parcel): boolean {
    return Boolean(this.house.runtime.adaptors.get(entity).host.activities.get(handle ?? "")?.session);
  }

  /** Returns whether the activity is here. */
  #hand({ entity, handle, message }: Parcel, from: number): boolean {
    const found = this.house.runtime.adaptors.list().find(({ name }) => name === entity);
    if (found?.state !== "active" && found?.state !== "stopping") return false;
    if (handle !== undefined && !found.host.activities.has(handle)) return false;
    found.host.tell((adaptor) => adaptor.received?.(message, from));
    return true;
  }
}
