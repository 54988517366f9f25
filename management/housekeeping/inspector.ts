import type { z } from "zod";
import type { Entity } from "../../actors/entities/entity.ts";
import { CeratopsError, messageOf } from "../../actors/errors.ts";
import { AdaptorHost } from "../../actors/lifecycle/adaptor_host.ts";
import type { Service } from "../../actors/lifecycle/service.ts";
import type { Activity } from "../../actors/routing/activity.ts";
import type { Runtime } from "../../actors/runtime.ts";
import type { Timer } from "../../actors/time/timer.ts";
import { shortForm } from "../values/component_text.ts";
import type { activityInfo, activityRow, sbbInfo, sbbRow, timerInfo, timerRow } from "./rows.ts";

/** The most items in a list within the details of one thing. */
const MOST_LISTED = 1000;
/** Characters of a description, which holds what a peer sent. */
const LONGEST_DESCRIPTION = 400;
/** The last moment of the year 9999, past which a time has no plain ISO 8601 form. */
const LATEST_TIME = 253_402_300_799_999;

function first<T>(items: Iterable<T> | null): T[] {
  return Iterator.from(items ?? []).take(MOST_LISTED).toArray();
}

function iso(time: number): string {
  return new Date(Math.min(time, LATEST_TIME)).toISOString();
}

/** Reads what a runtime has committed, for one request. It changes nothing, and waits for no lock. */
export class Inspector {
  /** The time of day at which the clock that never steps read 0. */
  readonly origin: number;

  constructor(private readonly runtime: Runtime, private readonly node: number) {
    const { clock } = runtime.kernel;
    this.origin = clock.now() - clock.elapsed();
  }

  activity(pkey: string): Activity {
    const found = this.runtime.kernel.refs.find<Activity>("a", pkey);
    return found?.opened ? found : refuse("activity", pkey, "findactivities");
  }

  entity(pkey: string): Entity {
    const found = this.runtime.kernel.refs.find<Entity>("e", pkey);
    return found?.status === "live" ? found : refuse("SBB entity", pkey, "findsbbs");
  }

  timer(pkey: string): Timer {
    const found = this.runtime.kernel.timers.all.get(pkey);
    return found !== undefined && isSet(found) ? found : refuse("timer", pkey, "findtimers");
  }

  activityRow(activity: Activity): z.infer<typeof activityRow> {
    const { owner } = activity;
    return {
      pkey: activity.ref,
      handle: activity.handle,
      description: describe(activity),
      kind: owner.kind,
      raEntity: owner instanceof AdaptorHost ? owner.entity : null,
      replicated: activity.session !== null,
      submissionTime: iso(this.origin + activity.startedAt),
      updateTime: iso(this.origin + activity.lastEventAt),
    };
  }

  activityInfo(activity: Activity): z.infer<typeof activityInfo> {
    const { attachments, names, timers, current } = activity;
    return {
      ...this.activityRow(activity),
      ending: activity.ending,
      eventsProcessed: activity.eventsProcessed,
      processingNode: this.node,
      queueSize: activity.outstanding,
      referenceCount: attachments.length + (names?.length ?? 0) + (timers?.size ?? 0),
      sbbsInvoked: activity.sbbsInvoked,
      submittingNode: this.node,
      attachedSbbs: first(attachments).map(({ entity }) => this.sbbRow(entity)),
      events: first(activity.queued()).map((event) => ({
        eventType: shortForm(event.type.id),
        status: event !== current ? "waiting" : event.suspension === null ? "in hand" : "suspended",
      })),
      timers: first(timers).map((timer) => this.timerRow(timer)),
      names: first(names),
    };
  }

  sbbRow(entity: Entity): z.infer<typeof sbbRow> {
    const { service, definition } = entity.type;
    return {
      pkey: entity.ref,
      creationTime: iso(this.origin + entity.createdAt),
      parentPkey: entity.parent?.ref ?? null,
      replicated: entity.root.session !== null,
      sbbComponentId: shortForm(definition.id),
      serviceComponentId: shortForm(service.definition.id),
    };
  }

  sbbInfo(entity: Entity): z.infer<typeof sbbInfo> {
    const { name, holders, attachments } = entity.root;
    // An activity that has come from another node has a reference that its serial does not give.
    const namesake = attachments.find(({ activity }) => activity.serial === name)?.activity.ref;
    return {
      ...this.sbbRow(entity),
      convergenceName: typeof name === "number"
        ? `activity ${namesake ?? this.runtime.kernel.refs.format("a", name)}`
        : name.replace(/^=/, ""),
      creatingNodeId: this.node,
      priority: entity.priority,
      locked: holders > 0,
      attachedActivities: first(entity.attachments).map(({ activity }) => this.activityRow(activity)),
      children: first(entity.children).map((child) => this.sbbRow(child)),
    };
  }

  timerRow({ ref, activity, schedule, nextTick, remaining }: Timer): z.infer<typeof timerRow> {
    return {
      pkey: ref,
      activity: activity.ref,
      tag: schedule.tag,
      nextTime: nextTick === null ? null : iso(this.origin + nextTick),
      period: schedule.period,
      remaining: remaining === Infinity ? null : remaining,
    };
  }

  timerInfo(timer: Timer): z.infer<typeof timerInfo> {
    const { start, repetitions, timeout, preserveMissed, address } = timer.schedule;
    return { ...this.timerRow(timer), startTime: iso(start), repetitions, timeout, preserveMissed, address };
  }
}

/** Each entity of a service, parents first. */
export function* entitiesOf(service: Service): Generator<Entity> {
  for (const root of service.roots.values()) {
    if (root.children === null) yield root;
    else yield* familyOf(root);
  }
}

function* familyOf(entity: Entity): Generator<Entity> {
  yield entity;
  for (const child of entity.children ?? []) yield* familyOf(child);
}

/** Whether the transaction that set it has committed, and it has not ended since. */
export function isSet(timer: Timer): boolean {
  return timer.activity.timers?.has(timer) ?? false;
}

function refuse(what: string, pkey: string, command: string): never {
  throw new CeratopsError(
    "not-found",
    `There is no ${what} ${JSON.stringify(pkey)}. It may have ended. List them with: ${command}`,
  );
}

function describe(activity: Activity): string | null {
  const { owner } = activity;
  if (!(owner instanceof AdaptorHost) || owner.revoked || owner.adaptor.describeActivity === undefined) return null;
  let text: string;
  try {
    text = String(owner.adaptor.describeActivity(activity));
  } catch (error) {
    // It is when an adaptor misbehaves that the list is most needed.
    text = `(its adaptor cannot describe it: ${messageOf(error)})`;
  }
  return text.length > LONGEST_DESCRIPTION ? `${text.slice(0, LONGEST_DESCRIPTION)}...` : text;
}

/** Plain data as JSON can hold it. Bytes become hexadecimal, and a number that JSON lacks becomes text. */
export function asJson(value: unknown): unknown {
  if (typeof value === "bigint" || (typeof value === "number" && !Number.isFinite(value))) return String(value);
  if (typeof value !== "object" || value === null) return value ?? null;
  if (value instanceof Uint8Array) return `0x${value.toHex()}`;
  if (Array.isArray(value)) return value.map(asJson);
  return Object.fromEntries(Object.entries(value).map(([name, member]) => [name, asJson(member)]));
}
