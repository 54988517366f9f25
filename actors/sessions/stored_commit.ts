// The end of a transaction that touches sessions. It is applied in memory first, so that what adaptors keep is stored
// with it, and whatever would let the outside know of it waits for the store.

import type { Entity } from "../entities/entity.ts";
import type { Activity } from "../routing/activity.ts";
import type { Delivery } from "../routing/delivery.ts";
import type { Participant } from "../transactions/transaction.ts";
import type { EventProgress, Session } from "./session.ts";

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
  constructor(readonly subject: EventProgress, private readonly entity: Entity, private readonly delivery: Delivery) {}

  prepare(): void {}

  claim(): void {}

  enrol({ sessions }: Involvement): void {
    sessions.add(this.delivery.activity.session!);
  }

  apply(): void {
    const { candidates, considered } = this.delivery;
    this.subject.served.push(this.entity);
    this.subject.offered = candidates.slice(0, considered).map(({ key }) => key);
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
