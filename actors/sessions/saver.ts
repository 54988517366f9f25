import type { Entity } from "../entities/entity.ts";
import { CeratopsError, messageOf } from "../errors.ts";
import type { Kernel } from "../kernel.ts";
import type { Activity } from "../routing/activity.ts";
import { activityIn, renamed } from "../routing/convergence_name.ts";
import type { Delivery } from "../routing/delivery.ts";
import { encodeData } from "./encoding.ts";
import type { HeldKeys } from "./held_keys.ts";
import { type ActivityImage, emptyImage, type EntityImage, type EventImage, type SessionImage } from "./image.ts";
import { handleKey, nameKey, refKey, rootKey } from "./keys.ts";
import type { EventProgress, Session } from "./session.ts";

/** Characters in one stored session. */
export const LARGEST_SESSION = 1_000_000;
/** Milliseconds by which the host's time must move before stored times do, so that rounding changes no session. */
const TIME_STEP = 50;

/** Makes the stored form of sessions, from what is committed. */
export class Saver {
  #offset = -Infinity;

  constructor(private readonly kernel: Kernel, private readonly held: HeldKeys) {}

  /** The body is null if there is nothing to store. It gives up the keys that the session no longer needs. */
  save(session: Session, interrupted = false): { body: string | null; keys: string[] } {
    const { alarms } = this.kernel;
    this.#followClock();
    const contested = this.#keysInUse(session);
    session.unstorable = false;
    try {
      // With no activity, its trees would be removed as soon as they were restored.
      const image = this.#imageOf(session, [...contested]);
      if (image.activities.length > 0) {
        if (interrupted) image.interrupted = true;
        const body = encodeData(image);
        if (body.length <= LARGEST_SESSION) return { body, keys: image.keys };
        throw new CeratopsError("invalid", `it has more than ${LARGEST_SESSION} characters of state`);
      }
    } catch (error) {
      session.unstorable = true;
      const service = [...session.roots][0]?.type.service.label ?? "no service";
      const message = `A session of ${service} goes on in memory alone: ${messageOf(error)}`;
      alarms.raise({ type: "sessions.not-stored", instance: service, level: "major", message });
    }
    return { body: contested.length === 0 ? null : encodeData(emptyImage(contested)), keys: contested };
  }

  /** The elapsed time that would be stored as this time of day. */
  elapsedAt(time: number): number {
    this.#followClock();
    return time - this.#offset;
  }

  #followClock(): void {
    const { clock } = this.kernel;
    const offset = clock.now() - clock.elapsed();
    if (Math.abs(offset - this.#offset) > TIME_STEP) this.#offset = offset;
  }

  #keysInUse(session: Session): string[] {
    if (session.keys === null) return [];
    const used = new Set<string | null>();
    for (const root of session.roots) used.add(rootKey(root.type.service.key, root.name));
    for (const { names } of session.activities) for (const name of names ?? []) used.add(nameKey(name));
    for (const key of session.keys) if (!used.has(key) && !this.held.isPinned(key)) this.held.drop(key, session);
    return [...session.keys];
  }

  #imageOf(session: Session, keys: string[]): SessionImage {
    const image = emptyImage(keys);
    if (session.writeBehind) image.writeBehind = true;
    const activities = new Map<Activity, number>();
    for (const activity of session.activities) {
      activities.set(activity, image.activities.push(this.#activity(activity, session, keys)) - 1);
    }
    const family: Entity[] = [];
    for (const root of session.roots) if (root.status === "live") family.push(root);
    for (const entity of family) if (entity.children !== null) family.push(...entity.children);
    const entities = new Map<Entity, number>();
    for (const entity of family.sort((a, b) => a.serial - b.serial)) {
      entities.set(entity, image.entities.push(this.#entity(entity, entities, activities)) - 1);
      if (entity.knownAs !== null) keys.push(refKey(entity.knownAs));
    }
    for (const [delivery, progress] of session.events ?? []) {
      if (delivery.timer?.cancelled) continue;
      const events = image.activities[activities.get(delivery.activity)!].events ??= [];
      // The event in hand comes first. It may have overtaken one whose transaction waited for the store.
      events.splice(progress.served.length > 0 ? 0 : events.length, 0, eventOf(delivery, progress, entities));
    }
    return image;
  }

  #activity(activity: Activity, session: Session, keys: string[]): ActivityImage {
    const { owner, knownAs, expiry, attributes, diagnostics, timers } = activity;
    const image: ActivityImage = { startedAt: activity.startedAt + this.#offset };
    if (owner.entity !== null) {
      image.entity = owner.entity;
      image.handle = activity.handle;
      image.data = owner.save(activity);
      keys.push(handleKey(owner.entity, activity.handle));
    }
    if (knownAs !== null) keys.push(refKey(image.ref = knownAs));
    if (activity.ending) image.ending = true;
    if (expiry !== null) image.endsAt = expiry.due + this.#offset;
    if (attributes !== null) image.attributes = [...attributes].map(([slot, { value }]) => [slot, value]);
    const names = activity.names?.filter((name) => session.keys?.has(nameKey(name)));
    if (names?.length) image.names = names;
    if (diagnostics !== null) image.diagnostics = diagnostics;
    if (timers !== null) image.timers = [...timers].map((timer) => timer.progress);
    return image;
  }

  #entity(entity: Entity, entities: Map<Entity, number>, activities: Map<Activity, number>): EntityImage {
    const { name, priority, parent, knownAs, deadline, state } = entity;
    const image: EntityImage = { name, priority, createdAt: entity.createdAt + this.#offset };
    if (parent !== null) image.parent = entities.get(parent)!;
    else {
      image.service = entity.type.service.key;
      // Serials mean nothing on another node. Without them, a session that has moved need not be stored again.
      image.name = renamed(name, 0, 0);
      const serial = activityIn(name);
      for (const [activity, position] of activities) if (activity.serial === serial) image.namedAfter = position;
    }
    if (knownAs !== null) image.ref = knownAs;
    if (deadline !== null) image.deadline = deadline.due + this.#offset;
    if (state !== undefined) image.state = state;
    for (const { activity, mask } of entity.attachments) {
      const position = activities.get(activity);
      if (position !== undefined) (image.attachments ??= []).push(mask === null ? [position] : [position, mask]);
    }
    return image;
  }
}

function eventOf(delivery: Delivery, { served, offered }: EventProgress, entities: Map<Entity, number>): EventImage {
  const { type, payload, address, target, timer } = delivery;
  const image: EventImage = { type: type.key, payload };
  if (address !== null) image.address = address;
  if (target !== null) image.target = target;
  if (timer !== null) image.timer = timer.ref;
  if (offered.length > 0) image.offered = offered;
  if (served.length > 0) image.served = served.flatMap((entity) => entities.get(entity) ?? []);
  return image;
}
