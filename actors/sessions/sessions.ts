import { ChurnMap } from "../churn_map.ts";
import type { Entity } from "../entities/entity.ts";
import type { Kernel } from "../kernel.ts";
import type { Service } from "../lifecycle/service.ts";
import type { Activity } from "../routing/activity.ts";
import type { Delivery } from "../routing/delivery.ts";
import { copyData } from "../transactions/plain_data.ts";
import { Departures } from "./departures.ts";
import { HeldKeys } from "./held_keys.ts";
import { nameKey, rootKey } from "./keys.ts";
import type { Replication, SessionChange } from "./replication.ts";
import { Replicator } from "./replicator.ts";
import { Saver } from "./saver.ts";
import { Session } from "./session.ts";

/** What a runtime has done with sessions since it was made. */
export class SessionCounts {
  written = 0;
  adopted = 0;
  handedOver = 0;
  lost = 0;
}

/** The sessions of one kernel: what belongs to which, and what the store has of each. */
export class Sessions {
  /** Those that the store has under this node's name, by id. */
  readonly stored = new ChurnMap<string, Session>();
  readonly counts: SessionCounts = new SessionCounts();
  readonly replicator: Replicator;
  readonly keys: HeldKeys;
  readonly departures: Departures;
  readonly saver: Saver;
  /** The session of the transaction whose `onApply` effects are running. */
  applying: Session | null = null;

  constructor(kernel: Kernel, readonly replication: Replication) {
    this.replicator = new Replicator(kernel, this, replication);
    this.keys = new HeldKeys(kernel, this);
    this.departures = new Departures(kernel, this);
    this.saver = new Saver(kernel, this.keys);
  }

  /** Whether a session may be begun. */
  get admits(): boolean {
    return this.replication.available && this.replicator.keepsUp;
  }

  create(writeBehind: boolean): Session {
    return new Session(this.replicator, writeBehind);
  }

  /** Resolves once all that waits for the store now has gone ahead. It is null if nothing can be waiting. */
  sent(): Promise<void> | null {
    return this.replicator.busy ? new Promise((resolve) => this.create(false).store(() => resolve())) : null;
  }

  /** Gives a new root of a replicated service its session: the one that holds its name, or a new one. */
  addRoot(root: Entity, service: Service): void {
    const key = rootKey(service.key, root.name);
    const session = (key === null ? undefined : this.keys.holderOf(key)) ?? this.create(true);
    if (session.roots.size + session.activities.size === 0) session.writeBehind = true;
    session.writeBehind &&= service.replication === "write-behind";
    session.roots.add(root);
    root.session = session;
  }

  /** Makes an activity part of a session, if it can outlive this node and is part of none. */
  addActivity(activity: Activity, session: Session): void {
    if (activity.session !== null || activity.status === "ended" || session.gone) return;
    if (!activity.owner.canSave(activity)) return;
    session.activities.add(activity);
    activity.session = session;
  }

  /** An entity of the session is attached to the activity, so the two must stay on one node. */
  tie(session: Session, activity: Activity): void {
    if (activity.session === null) this.addActivity(activity, session);
    else this.#merge(session, activity.session);
  }

  /** A name that is reserved goes with its activity. One that is not stays on this node. */
  named(activity: Activity, name: string): void {
    const holder = this.keys.holderOf(nameKey(name));
    if (holder !== undefined && activity.session !== null) this.#merge(activity.session, holder);
  }

  /** Makes an event that has been fired part of what is stored, if it is plain data. */
  addEvent(delivery: Delivery): void {
    const { activity: { session }, type } = delivery;
    if (session === null || session.gone || type.bind !== null || !isPlain(delivery.payload)) return;
    (session.events ??= new Map()).set(delivery, { served: [], offered: [] });
    session.touch();
  }

  #merge(one: Session, other: Session): void {
    if (one === other || one.gone || other.gone) return;
    // The one that the store knows stays, which usually leaves it nothing to remove.
    const [kept, merged] = one.record === null && !one.writing ? [other, one] : [one, other];
    const isEmpty = (session: Session): boolean => session.roots.size + session.activities.size === 0;
    if (!isEmpty(merged)) kept.writeBehind = merged.writeBehind && (kept.writeBehind || isEmpty(kept));
    for (const root of merged.roots) (root.session = kept).roots.add(root);
    for (const activity of merged.activities) (activity.session = kept).activities.add(activity);
    for (const [delivery, progress] of merged.events ?? []) (kept.events ??= new Map()).set(delivery, progress);
    for (const key of merged.keys ?? []) this.keys.assign(key, kept);
    for (const waiter of merged.waiters) kept.store(waiter);
    (kept.absorbed ??= []).push(merged, ...merged.absorbed ?? []);
    merged.roots.clear();
    merged.activities.clear();
    merged.waiters = [];
    merged.events = merged.keys = merged.absorbed = null;
    merged.mergedInto = kept;
    this.departures.reconsider(merged);
    kept.touch();
  }

  /** What the store must be told of a session, or null if it is up to date. No write of it is under way. */
  changeOf(session: Session): SessionChange | null {
    if (session.gone && session.parting === null) return null;
    const { body, keys } = session.parting ?? this.saver.save(session);
    const absorbed = session.absorbed?.filter((each) => each.record !== null) ?? [];
    session.absorbed = absorbed.length === 0 ? null : absorbed;
    // Its own record may have been removed while the merge waited for that write.
    if (session.record === null && absorbed.length > 0) this.#inherit(session, absorbed.pop()!);
    const { record } = session;
    if (absorbed.length === 0 && body === (record?.body ?? null)) return null;
    return {
      id: record?.id ?? this.replication.newId(),
      version: (record?.version ?? 0) + 1,
      body,
      keys,
      formerKeys: absorbed.reduce((all, each) => all.concat(each.record!.keys), record?.keys ?? []),
      absorbed: absorbed.map((each) => each.record!.id),
    };
  }

  #inherit(heir: Session, from: Session): void {
    heir.record = from.record;
    from.record = null;
    this.stored.set(heir.record!.id, heir);
  }

  noteStored(session: Session, { id, version, body, keys, absorbed }: SessionChange): void {
    this.counts.written++;
    for (const each of absorbed) {
      const merged = this.stored.get(each);
      if (merged !== undefined) merged.record = null;
      this.stored.delete(each);
    }
    session.record = body === null ? null : { id, version, body, keys };
    if (body === null) this.stored.delete(id);
    else if (version === 1) this.stored.set(id, session);
  }
}

/** An adaptor's payload is not checked when it is fired. */
function isPlain(payload: unknown): boolean {
  try {
    copyData("event", payload);
    return true;
  } catch {
    return false;
  }
}
