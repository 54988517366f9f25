import { CeratopsError } from "../../../actors/errors.ts";
import type { Runtime } from "../../../actors/runtime.ts";
import { Arrivals } from "../../../actors/sessions/arrivals.ts";
import { encodeData } from "../../../actors/sessions/encoding.ts";
import { emptyImage } from "../../../actors/sessions/image.ts";
import { NOBODY } from "../../../actors/sessions/replication.ts";
import type { Sessions } from "../../../actors/sessions/sessions.ts";
import type { Members } from "../membership/members.ts";
import type { Member } from "../membership/membership_store.ts";
import type { Post } from "../post.ts";
import { Waits } from "../waiting.ts";
import type { ScopedSessions } from "./scoped_sessions.ts";
import type { SessionVersion, StoredSession } from "./session_store.ts";

/** Milliseconds for which a node leaves a session that it gave up to the node that it was for. */
const COURTESY = 200;
/** Milliseconds for which a session stays in doubt. A call that has timed out may take effect after the first look. */
const DOUBT = 10_000;
/** Milliseconds between two tries of a call to the store that must succeed. */
export const RETRY = 100;

/** What the parts of one namespace's keeper share. */
export interface Household {
  readonly runtime: Runtime;
  readonly members: Members;
  /** A node that is alone has none. */
  readonly post: Post | null;
  readonly scoped: ScopedSessions;
}

/**
 * Moves sessions between the store and this node's memory. The aim is that a session is in memory just when the store
 * has it under this node's name. Where a call failed and that is in doubt, the session is looked at again.
 */
export class Custody {
  readonly arrivals: Arrivals;
  /** Woken when a session has arrived or left, or a member has. */
  readonly waits: Waits;
  /** Called when sessions have been given up, or are in doubt. */
  onUnsettled: () => void = () => {};
  /** The ids of those that are being written for the first time. */
  creating = new Set<string>();
  readonly #sessions: Sessions;
  /** The ids of those on their way in or out. */
  readonly #moving = new Set<string>();
  /** Until when each is looked for. */
  readonly #doubtful = new Map<string, number>();
  readonly #courtesy = new Map<string, number>();
  #leaving: { readonly session: SessionVersion; readonly to: readonly number[] }[] = [];
  #givingUp: Promise<void> | null = null;
  #turn = 0;
  /** Whether a move has failed, and the store has not been seen to answer since. */
  #failing = false;

  constructor(private readonly house: Household) {
    const { kernel, services, adaptors } = house.runtime;
    this.#sessions = kernel.sessions!;
    this.arrivals = new Arrivals(kernel, services, adaptors);
    this.waits = new Waits(kernel.clock);
  }

  /** The other members that run services. */
  get workers(): Member[] {
    const { all, self } = this.house.members;
    return all.filter(({ epoch, quorum }) => epoch !== self.epoch && !quorum);
  }

  /** Another member that runs services, in turn, and one of those with these ids if there is one. */
  nextWorker(ids: readonly number[] = []): Member | undefined {
    const { workers } = this;
    const asked = workers.filter(({ id }) => ids.includes(id));
    const choice = asked.length > 0 ? asked : workers;
    return choice[this.#turn++ % choice.length];
  }

  /** Whether no other node has it, and this one has not got it in hand. */
  isFree({ id, owner }: StoredSession): boolean {
    const { members, runtime } = this.house;
    if (this.#inHand(id)) return false;
    if (owner === NOBODY) return !((this.#courtesy.get(id) ?? 0) > runtime.kernel.clock.elapsed());
    return owner === members.self.epoch || members.isDead(owner);
  }

  #inHand(id: string): boolean {
    return this.#sessions.stored.has(id) || this.#moving.has(id) || this.creating.has(id);
  }

  /** Takes those of the sessions that are free and have not changed since they were read. */
  async take(sessions: readonly StoredSession[]): Promise<void> {
    const { members, scoped } = this.house;
    const free = members.entitled ? sessions.filter((session) => this.isFree(session)) : [];
    if (free.length === 0) return;
    const owner = members.self.epoch;
    const taken = new Set(await this.#move(free.map(({ id }) => id), scoped.store.transfer(free, owner)));
    for (const each of free) {
      this.#moving.delete(each.id);
      if (taken.has(each.id)) this.#admit({ ...each, owner, version: each.version + 1 }, each.owner);
    }
    this.waits.wake();
  }

  /** The session that has a key. If there was none, it is a new one, which is in memory. */
  async reserve(key: string): Promise<StoredSession> {
    const { members, scoped } = this.house;
    // Each try that fails leaves a session in doubt, so a store that may be down is only read.
    const found = this.#failing ? await scoped.find(key) : null;
    this.#failing = false;
    if (found !== null) return found;
    const id = this.#sessions.replication.newId();
    const empty = { id, owner: members.self.epoch, version: 1, body: encodeData(emptyImage([key])) };
    const holder = await this.#move([id], scoped.reserve(key, empty));
    this.#moving.delete(id);
    if (holder.id === id) this.#admit(empty, NOBODY);
    return holder;
  }

  /** If the call succeeds, the sessions stay marked as moving. */
  async #move<T>(ids: readonly string[], call: Promise<T>): Promise<T> {
    for (const id of ids) this.#moving.add(id);
    try {
      return await call;
    } catch (error) {
      for (const id of ids) this.#moving.delete(id);
      this.#failing = true;
      this.doubt(ids);
      throw error;
    }
  }

  #admit(session: StoredSession, formerOwner: number): void {
    if (this.waits.closed) throw new CeratopsError("conflict", "the node has stopped");
    if (this.arrivals.welcome(session).kind === "no") this.giveUp(session, []);
    else this.arrivals.adopt(session, formerOwner);
  }

  /** These sessions may be this node's in the store, though they are not in memory. */
  doubt(ids: readonly string[]): void {
    const until = this.house.runtime.kernel.clock.elapsed() + DOUBT;
    const absent = ids.filter((id) => !this.#inHand(id));
    for (const id of absent) this.#doubtful.set(id, until);
    if (absent.length > 0) this.onUnsettled();
  }

  async settleDoubts(): Promise<void> {
    const { scoped, members, runtime } = this.house;
    const ids = [...this.#doubtful.keys()];
    if (ids.length === 0) return;
    const askedAt = runtime.kernel.clock.elapsed();
    const sessions = await scoped.store.read(ids);
    if (!members.entitled) return;
    for (const id of ids) if (this.#doubtful.get(id)! < askedAt) this.#doubtful.delete(id);
    await this.take(sessions.filter(({ owner }) => owner === members.self.epoch));
  }

  /** Frees a session that is no longer in memory, and asks one of these nodes, or with none any, to take it. */
  giveUp(session: SessionVersion, to: readonly number[]): void {
    this.creating.delete(session.id);
    this.#moving.add(session.id);
    this.#leaving.push({ session, to });
    this.#givingUp ??= Promise.resolve().then(() => this.#giveUpAll());
  }

  /** Resolves once the store knows of all that has been given up. */
  async givenUp(): Promise<void> {
    await this.#givingUp;
  }

  async #giveUpAll(): Promise<void> {
    const { scoped, members, runtime: { kernel: { clock } } } = this.house;
    while (this.#leaving.length > 0) {
      const batch = this.#leaving.splice(0, 500);
      const claims = batch.map(({ session: { id, version } }) => ({ id, version, owner: members.self.epoch }));
      while (await scoped.store.transfer(claims, NOBODY).then(() => false, () => true)) await this.waits.pause(RETRY);
      const now = clock.elapsed();
      for (const [id, until] of this.#courtesy) if (until <= now) this.#courtesy.delete(id);
      for (const { session: { id } } of batch) this.#moving.delete(id);
      for (const [worker, offered] of Map.groupBy(batch, ({ to }) => this.nextWorker(to))) {
        if (worker === undefined) continue;
        const ids = offered.map(({ session }) => session.id);
        for (const id of ids) this.#courtesy.set(id, now + COURTESY);
        this.house.post!.tell(worker, `${scoped.prefix}adopt`, ids);
      }
    }
    this.#givingUp = null;
    this.waits.wake();
    this.onUnsettled();
  }
}
