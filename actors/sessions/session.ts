import type { Outlet } from "../definitions/adaptor.ts";
import type { Entity } from "../entities/entity.ts";
import type { Activity } from "../routing/activity.ts";
import type { Delivery } from "../routing/delivery.ts";
import type { SessionVersion } from "./replication.ts";
import type { Replicator } from "./replicator.ts";

/** What an adaptor may have waiting on one session. Past it, a store that stalls costs messages and not memory. */
const MOST_WAITING = 1000;

/** What the store has of a session. */
export interface SessionRecord extends SessionVersion {
  readonly body: string;
  readonly keys: readonly string[];
}

/** How far an event had come at the last commit of a replicated receiver. */
export interface EventProgress {
  readonly served: Entity[];
  /** The keys of the services that it had been offered to as an initial event. */
  offered: readonly string[];
}

/** Told whether the session was stored. If it was not, it is no longer this node's. */
export type StoreWaiter = (stored: boolean) => void;

/**
 * What is stored, owned and moved as one: the trees of replicated services, with the activities that they are attached
 * to or have made. It is changed in memory first, and what depends on a change waits here until that is stored.
 */
export class Session implements Outlet {
  /** It is `wanted` while another node waits for it, has `left` once it is given up, and is `lost` if it was taken. */
  status: "here" | "wanted" | "left" | "lost" = "here";
  readonly roots = new Set<Entity>();
  readonly activities = new Set<Activity>();
  /** Events of plain data that are not done. */
  events: Map<Delivery, EventProgress> | null = null;
  /** The contested keys that the store knows to be this session's. */
  keys: Set<string> | null = null;
  /** Null until it is first stored, and again once it is removed. */
  record: SessionRecord | null = null;
  /** Whether a write of it is under way. */
  writing = false;
  /** Whether its last image could not be made, so that its state is in memory alone and it cannot move. */
  unstorable = false;
  /** The sessions that were merged into it, until the store knows of that. */
  absorbed: Session[] | null = null;
  mergedInto: Session | null = null;
  /** Those that wait for its next write. */
  waiters: StoreWaiter[] = [];
  /** Once it has left: what is still to be stored, and the nodes that it is for. */
  parting: { readonly body: string | null; readonly keys: string[]; readonly to: readonly number[] } | null = null;

  constructor(private readonly replicator: Replicator, public writeBehind: boolean) {}

  /** Itself, or the session that it has become part of. */
  get current(): Session {
    return this.mergedInto?.current ?? this;
  }

  get gone(): boolean {
    return this.status === "left" || this.status === "lost";
  }

  /** Has it stored before long. */
  touch(): void {
    if (!this.gone) this.replicator.later(this);
  }

  /** Whether what depends on a change may go ahead at once. */
  get sendsAhead(): boolean {
    return this.writeBehind && !this.gone && this.waiters.length === 0 && this.replicator.keepsUp;
  }

  /** Has it stored now, and tells the waiter. It is never told from inside this call. */
  store(waiter: StoreWaiter): void {
    this.waiters.push(waiter);
    this.replicator.soon(this);
  }

  send(action: () => void): void {
    const session = this.current;
    if (session.sendsAhead) {
      session.touch();
      action();
    } else if (session.waiters.length < MOST_WAITING) session.store((stored) => stored && action());
  }
}
