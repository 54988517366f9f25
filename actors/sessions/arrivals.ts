import type { AnyEventType } from "../definitions/event.ts";
import type { Entity } from "../entities/entity.ts";
import { CeratopsError, errorOf, messageOf } from "../errors.ts";
import type { Kernel } from "../kernel.ts";
import type { Adaptors } from "../lifecycle/adaptors.ts";
import type { Service } from "../lifecycle/service.ts";
import type { Services } from "../lifecycle/services.ts";
import type { Activity } from "../routing/activity.ts";
import { attach } from "../routing/attachment.ts";
import { renamed } from "../routing/convergence_name.ts";
import { Delivery } from "../routing/delivery.ts";
import { Timer } from "../time/timer.ts";
import { decodeData } from "./encoding.ts";
import { type ActivityImage, type EntityImage, type EventImage, IMAGE_FORMAT, type SessionImage } from "./image.ts";
import { isContested } from "./keys.ts";
import { NOBODY, type StoredSession } from "./replication.ts";
import type { Session } from "./session.ts";
import type { Sessions } from "./sessions.ts";

/** Whether a node can run a session. It would `rather not` if a service of the session is inactive there. */
export type Welcome = { readonly kind: "yes" | "rather not" } | { readonly kind: "no"; readonly reason: string };

/** Brings stored sessions into this node's memory. */
export class Arrivals {
  readonly #sessions: Sessions;

  constructor(
    private readonly kernel: Kernel,
    private readonly services: Services,
    private readonly adaptors: Adaptors,
  ) {
    this.#sessions = kernel.sessions!;
  }

  welcome({ body }: StoredSession): Welcome {
    try {
      const image = imageIn(body);
      const entities = [...new Set(image.activities.flatMap(({ entity }) => entity ?? []))];
      if (this.kernel.router.closing || (image.activities.length > 0 && this.#sessions.departures.repels(entities))) {
        return { kind: "no", reason: "the node is stopping" };
      }
      for (const name of entities) {
        const { state, host } = this.adaptors.get(name);
        if (state !== "active") return { kind: "no", reason: `adaptor entity ${name} is ${state}` };
        if (host.adaptor.sessions === undefined) return { kind: "no", reason: `${name} restores no activities` };
      }
      const idle = this.#servicesOf(image).filter(({ state }) => state === "inactive");
      for (const { definition } of idle) this.services.check(definition.id);
      return { kind: idle.length === 0 ? "yes" : "rather not" };
    } catch (error) {
      return { kind: "no", reason: messageOf(error) };
    }
  }

  #servicesOf({ entities }: SessionImage): Service[] {
    return [...new Set(entities.flatMap(({ service }) => service ?? []))].map((key) => this.services.withKey(key));
  }

  /** Restores a session that is welcome, and that the store has just made this node's. */
  adopt(stored: StoredSession, formerOwner: number): void {
    const { id, version, body } = stored;
    const image = imageIn(body);
    const sessions = this.#sessions;
    const session = sessions.create(image.writeBehind === true);
    session.record = { id, version, body, keys: image.keys };
    sessions.stored.set(id, session);
    for (const key of image.keys) if (isContested(key)) sessions.keys.assign(key, session);
    if (image.activities.length > 0) sessions.counts.adopted++;

    const interrupted = image.interrupted === true || formerOwner !== NOBODY;
    const activities = image.activities.map((each) => this.#activity(each, session, interrupted));
    const services = this.#servicesOf(image);
    for (const service of services) this.services.revive(service);
    const entities: (Entity | null)[] = [];
    for (const each of image.entities) entities.push(this.#entity(each, session, entities, activities));
    for (const [position, activity] of activities.entries()) {
      if (activity !== null) this.#resume(activity, image.activities[position], entities);
    }
    for (const activity of activities) activity?.owner.resume(activity);
    for (const root of session.roots) if (root.treeAttachments === 0) root.requestRemoval();
    for (const service of services) service.checkDrained();
    session.touch();
  }

  #activity(image: ActivityImage, session: Session, interrupted: boolean): Activity | null {
    const { router, refs, names, clock, trace } = this.kernel;
    let activity: Activity;
    try {
      activity = image.entity === undefined
        ? router.nullActivities.create("")
        : this.adaptors.get(image.entity).host.restore(image.handle!, image.data, interrupted);
    } catch (error) {
      trace.severe("Cannot restore activity {} of adaptor entity {}", image.handle, image.entity, errorOf(error));
      return null;
    }
    (activity.open().session = session).activities.add(activity);
    activity.startedAt = this.#sessions.saver.elapsedAt(image.startedAt);
    activity.diagnostics = image.diagnostics ?? null;
    if (image.ref !== undefined) refs.restore(image.ref, activity);
    if (image.attributes) activity.attributes = new Map(image.attributes.map(([slot, value]) => [slot, { value }]));
    if (image.endsAt !== undefined) activity.endAfter(image.endsAt - clock.now());
    for (const name of image.names ?? []) {
      // An unreplicated service has bound it here.
      if (names.has(name)) trace.warning("A restored activity loses the name {}, which is taken on this node", name);
      else names.set(name, activity) && (activity.names ??= []).push(name);
    }
    return activity;
  }

  #entity(
    image: EntityImage,
    session: Session,
    entities: readonly (Entity | null)[],
    activities: readonly (Activity | null)[],
  ): Entity | null {
    const { refs, clock } = this.kernel;
    const entity = image.parent === undefined
      ? this.#root(image, session, activities[image.namedAfter ?? -1] ?? null)
      : this.#child(image, entities[image.parent]);
    if (entity === null) return null;
    entity.establish();
    entity.state = image.state;
    entity.createdAt = this.#sessions.saver.elapsedAt(image.createdAt);
    if (image.ref !== undefined) refs.restore(image.ref, entity);
    if (image.deadline !== undefined) entity.setDeadline(Math.max(0, image.deadline - clock.now()));
    for (const [position, mask] of image.attachments ?? []) {
      const activity = activities[position];
      if (activity !== null) attach(entity, activity, mask ?? null, 0);
    }
    return entity;
  }

  #root(image: EntityImage, session: Session, namedAfter: Activity | null): Entity {
    const { kernel } = this;
    const service = this.services.withKey(image.service!);
    const name = renamed(image.name, namedAfter?.serial ?? kernel.nextSerial(), kernel.nextSerial());
    // A root that this node made before the service was replicated keeps the name.
    const root = kernel.router.spawnRoot(service, service.roots.has(name) ? kernel.nextSerial() : name, session);
    root.priority = image.priority;
    return root;
  }

  #child({ name, priority }: EntityImage, parent: Entity | null): Entity | null {
    if (parent === null) return null;
    const { service, definition } = parent.type;
    const sbb = definition.uses[name]?.child?.sbb;
    if (sbb !== undefined) return this.kernel.router.spawnChild(service.typeOf(sbb), parent, String(name), priority);
    this.kernel.trace.severe("Cannot restore a child of {}: it has no relation {}", service.label, name);
    return null;
  }

  /** Sets its timers and its events going again. */
  #resume(activity: Activity, image: ActivityImage, entities: readonly (Entity | null)[]): void {
    const { timers } = this.kernel;
    for (const progress of image.timers ?? []) {
      const ticking = image.events?.some(({ timer }) => timer === progress.ref) ?? false;
      timers.restore(Timer.restore(activity, progress), ticking);
    }
    for (const event of image.events ?? []) this.#fire(activity, event, entities);
    if (image.ending) activity.end();
    else activity.review();
  }

  #fire(activity: Activity, image: EventImage, entities: readonly (Entity | null)[]): void {
    const type = this.#eventType(image.type);
    const delivery = new Delivery(activity, type, image.payload, { address: image.address }, image.target ?? null);
    delivery.timer = this.kernel.timers.all.get(image.timer ?? "") ?? null;
    const served = image.served?.flatMap((position) => entities[position] ?? []) ?? [];
    const { offered = [] } = image;
    (activity.session!.events ??= new Map()).set(delivery, { served, offered });
    for (const each of activity.attachments) if (served.includes(each.entity)) each.served = delivery.serial;
    // It must not start a second tree in a service where it has run.
    delivery.considered = this.kernel.router.candidates(type).findLastIndex(({ key }) => offered.includes(key)) + 1;
    this.kernel.router.post(delivery.reserve());
  }

  /** An event that no service here handles needs only its key. */
  #eventType(key: string): AnyEventType {
    const known = this.services.list().values().flatMap(({ definition }) => definition.sbbs)
      .flatMap((sbb) => sbb.events).find((type) => type.key === key);
    return known ?? { key, id: { name: key, vendor: "", version: "" }, bind: null, available: null, reserved: true };
  }
}

function imageIn(body: string): SessionImage {
  const image = decodeData(body) as SessionImage;
  if (image.format === IMAGE_FORMAT) return image;
  throw new CeratopsError("invalid", `a newer Ceratops stored it, in format ${image.format}`);
}
