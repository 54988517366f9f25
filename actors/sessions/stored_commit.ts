// The end of a transaction that touches sessions. It is applied in memory first, so that what adaptors keep is stored
// with it, and whatever would let the outside know of it waits for the store.

import type { Entity } from "../entities/entity.ts";
import type { Activity } from "../routing/activity.ts";
import type { Delivery } from "../routing/delivery.ts";
import type { Participant } from "../transactions/transaction.ts";
import type { Session } from "./session.ts";

/** What a transaction's participants say that it has to do with. */
export class Involvement {
  readonly sessions = new Set<Session>();
  /** Those that may lose an attachment. Their adaptors must not hear of that before its effects have run. */
  readonly activities = new Set<Activity>();
  /** Whether it fires events, which services that are not replicated may get. */
  fires = false;

  /** The sessions, once applying it has merged some. */
  current(): Session[] {
    return [...new Set(this.sessions.values().map((session) => session.current))];
  }
}

/** Notes that an entity has had an event that is stored, so that it does not get it again on another node. */
export class Served implements Participant {
  /** It is never looked for. The delivery is the subject of its suspension. */
  readonly subject = null;

  constructor(private readonly delivery: Delivery, private readonly entity: Entity) {}

  /** Whether a replicated receiver of the event must leave such a note. */
  static isDue(delivery: Delivery): boolean {
    const { session } = delivery.activity;
    // An adaptor that is told how the event went may tell its peer, so it is stored even if it is the session's first.
    return session === null ? delivery.notify && delivery.type.bind === null : session.events?.has(delivery) === true;
  }

  prepare(): void {}

  claim(): void {}

  enrol(involvement: Involvement, home: Session | null): void {
    const { activity } = this.delivery;
    const sessions = activity.owner.kernel.sessions!;
    if (home !== null) sessions.addActivity(activity, home);
    if (activity.session === null) return;
    if (!activity.session.events?.has(this.delivery)) sessions.addEvent(this.delivery);
    involvement.sessions.add(activity.session);
  }

  apply(): void {
    const { activity, candidates, considered } = this.delivery;
    const progress = activity.session?.events?.get(this.delivery);
    if (progress === undefined) return;
    progress.served.push(this.entity);
    progress.offered = candidates.slice(0, considered).map(({ key }) => key);
  }
}

/** Stores the sessions, and then tells whether all are still this node's. The activities stay meanwhile. */
export function storeAll(
  sessions: readonly Session[],
  activities: ReadonlySet<Activity>,
  then: (stored: boolean) => void,
): void {
  let left = sessions.length;
  let all = true;
  for (const activity of activities) activity.holds++;
  for (const session of sessions) {
    session.store((stored) => {
      all &&= stored;
      if (--left > 0) return;
      then(all);
      for (const activity of activities) {
        activity.holds--;
        activity.review();
      }
    });
  }
}
