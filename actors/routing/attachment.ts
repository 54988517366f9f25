import type { Entity } from "../entities/entity.ts";
import type { Activity } from "./activity.ts";

/** The committed tie between an entity and an activity. */
export interface Attachment {
  readonly entity: Entity;
  readonly activity: Activity;
  /** The keys of the event types that are hidden. */
  mask: readonly string[] | null;
  /** The serial of the last event that it had its turn at. A fresh attachment has had none. */
  served: number;
  /** The serial of the last event that was initial for this root. That event outlives the attachment. */
  initial: number;
}

/** Shared by all that have no attachment, and never added to. */
export const NO_ATTACHMENTS: Attachment[] = [];

// `push` on an empty array reserves room for 17, and most of these lists hold one.
function withItem(list: Attachment[], item: Attachment): Attachment[] {
  if (list.length === 0) return [item];
  list.push(item);
  return list;
}

function withoutItem(list: Attachment[], item: Attachment): Attachment[] {
  if (list.length === 1) return NO_ATTACHMENTS;
  list.splice(list.indexOf(item), 1);
  return list;
}

export function findAttachment(entity: Entity, activity: Activity): Attachment | null {
  const list = entity.attachments.length < activity.attachments.length ? entity.attachments : activity.attachments;
  for (let i = 0; i < list.length; i++) if (list[i].entity === entity && list[i].activity === activity) return list[i];
  return null;
}

export function attach(entity: Entity, activity: Activity, mask: readonly string[] | null, served: number): void {
  const attachment: Attachment = { entity, activity, mask, served, initial: 0 };
  entity.attachments = withItem(entity.attachments, attachment);
  activity.attachments = withItem(activity.attachments, attachment);
  entity.root.treeAttachments++;
  activity.ranked = false;
}

export function detach(attachment: Attachment): void {
  const { entity, activity } = attachment;
  entity.attachments = withoutItem(entity.attachments, attachment);
  activity.attachments = withoutItem(activity.attachments, attachment);
  entity.root.treeAttachments--;
  entity.root.session?.touch();
  activity.cursor = 0;
  activity.review();
}

function priorityPath(entity: Entity): number[] {
  const path = [];
  for (let each: Entity | null = entity; each !== null; each = each.parent) path.push(each.priority);
  return path.reverse();
}

/** Puts attachments in order of delivery: by priority path, root first, and the older entity first on a tie. */
export function rank(attachments: Attachment[]): void {
  if (attachments.length < 2) return;
  const paths = new Map(attachments.map((attachment) => [attachment, priorityPath(attachment.entity)]));
  attachments.sort((a, b) => {
    const left = paths.get(a)!, right = paths.get(b)!;
    for (let i = 0; i < left.length && i < right.length; i++) if (left[i] !== right[i]) return right[i] - left[i];
    return left.length - right.length || a.entity.serial - b.entity.serial;
  });
}
