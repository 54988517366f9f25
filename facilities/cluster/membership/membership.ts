import type { Clock } from "../../../actors/time/clock.ts";
import { Waits, within } from "../waiting.ts";
import { type Application, join } from "./joining.ts";
import type { Members } from "./members.ts";
import type { Member, MembershipStore, Roster } from "./membership_store.ts";

/** Milliseconds. With the time that it takes to notice, a dead node's sessions are taken within 3 s. */
export const DEFAULT_LEASE = 2000;
const BEATS_IN_LEASE = 8;
/** The share of its lease that a node relies on, in case its clock runs slower than the others'. */
const MARGIN = 0.9;

/**
 * A node's lease, and its watch on the others'. No two clocks are compared. A node counts its lease from before it
 * asked for the renewal, and another counts it from after it saw that renewal, so the holder always gives up first.
 */
export class Membership implements Members {
  readonly clustered = true;
  readonly listeners = new Set<() => void>();
  /** Called after each attempt to renew, whatever came of it. */
  readonly watchers = new Set<() => void>();
  /** Why the last attempt to renew failed, or null if it did not. */
  failure: { readonly cause: unknown; readonly since: number } | null = null;
  /** The primary component decides it. */
  degraded = false;
  overdue: readonly number[] = [];
  #roster: Roster;
  #validUntil = -Infinity;
  /** When each other member's beat was first seen, by epoch. */
  #seen = new Map<number, { readonly beat: number; readonly at: number }>();
  /** Nobody is expelled before this, so that all get time to renew once the store is back. */
  #graceUntil = -Infinity;
  readonly #waits: Waits;

  private constructor(private readonly store: MembershipStore, private readonly clock: Clock, readonly self: Member) {
    this.#roster = { members: [self], newest: 0 };
    this.#waits = new Waits(clock);
  }

  /** Resolves once the node is a member and knows the others. */
  static async join(store: MembershipStore, clock: Clock, application: Application): Promise<Membership> {
    const membership = new Membership(store, clock, await join(store, clock, application));
    await membership.#beat();
    void membership.#run();
    return membership;
  }

  get all(): readonly Member[] {
    return this.#roster.members;
  }

  get entitled(): boolean {
    return this.clock.elapsed() < this.#validUntil;
  }

  /** Whether it knows that the others have found it dead. */
  get expelled(): boolean {
    return this.isDead(this.self.epoch);
  }

  isDead(epoch: number): boolean {
    return epoch <= this.#roster.newest && !this.all.some((each) => each.epoch === epoch);
  }

  /** Reads the roster now, as when another node has said that it changed. */
  refresh(): void {
    this.#waits.wake();
  }

  /** Stops renewing, and is entitled no more. */
  halt(): void {
    this.#validUntil = -Infinity;
    this.#waits.close();
  }

  /** Halts, and frees the node's id and sessions at once. If the store cannot be told, the lease runs out instead. */
  async leave(): Promise<void> {
    this.halt();
    await within(this.clock, this.self.lease / 2, this.store.remove(this.self.epoch)).catch(() => {});
  }

  async #run(): Promise<void> {
    while (!this.expelled) {
      const now = this.clock.elapsed();
      // A beat comes early to catch a lease as it runs out.
      const left = this.all.map(({ epoch, lease }) => (this.#seen.get(epoch)?.at ?? now) + lease + 1 - now);
      await this.#waits.pause(Math.min(this.self.lease / BEATS_IN_LEASE, ...left.filter((time) => time > 0)));
      await this.#beat();
    }
  }

  async #beat(): Promise<void> {
    const { clock, store, self: { epoch, lease } } = this;
    const askedAt = clock.elapsed();
    try {
      const roster = await within(clock, lease / 2, store.renew(epoch));
      if (this.#waits.closed) return;
      if (this.failure !== null) this.#grantGrace(clock.elapsed() - this.failure.since);
      this.failure = null;
      this.#take(roster, askedAt + lease * MARGIN);
      if (this.entitled) await this.#expelSilent();
    } catch (cause) {
      this.failure = { cause, since: this.failure?.since ?? askedAt };
    }
    if (!this.#waits.closed) { for (const watcher of this.watchers) watcher(); }
  }

  /** The others may have been out for as long, and need as long again. A blip must not put a takeover off by much. */
  #grantGrace(outage: number): void {
    const { lease } = this.self;
    this.#graceUntil = this.clock.elapsed() + Math.min(outage + lease / BEATS_IN_LEASE, 2 * lease);
  }

  #take(roster: Roster, validUntil: number): void {
    const view = (): string => `${this.entitled} ${this.all.map(({ epoch }) => epoch)} ${this.overdue}`;
    const before = view();
    const now = this.clock.elapsed();
    this.#roster = roster;
    this.#validUntil = this.expelled ? -Infinity : validUntil;
    this.#seen = new Map(roster.members.map(({ epoch, beat }) => {
      const seen = this.#seen.get(epoch);
      return [epoch, seen?.beat === beat ? seen : { beat, at: now }];
    }));
    this.overdue = this.#silentFor(1 / 2).map(({ epoch }) => epoch);
    if (view() !== before) { for (const listener of this.listeners) listener(); }
  }

  /** The other members that have not renewed for this share of their leases. */
  #silentFor(share: number): Member[] {
    const now = this.clock.elapsed();
    if (now < this.#graceUntil) return [];
    return this.all.filter(({ epoch, lease }) =>
      epoch !== this.self.epoch && now > this.#seen.get(epoch)!.at + lease * share
    );
  }

  async #expelSilent(): Promise<void> {
    const { clock, store, self } = this;
    const silent = this.#silentFor(1);
    if (silent.length === 0) return;
    await within(clock, self.lease / 2, Promise.all(silent.map(({ epoch, beat }) => store.remove(epoch, beat))));
    const roster = await within(clock, self.lease / 2, store.read());
    if (!this.#waits.closed) this.#take(roster, this.#validUntil);
  }
}
