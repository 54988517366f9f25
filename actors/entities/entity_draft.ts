import { labelOf } from "../definitions/component_id.ts";
import { RolledBackError } from "../errors.ts";
import type { Activity } from "../routing/activity.ts";
import { attach, detach, findAttachment } from "../routing/attachment.ts";
import type { Involvement } from "../sessions/stored_commit.ts";
import { copyData, sameData } from "../transactions/plain_data.ts";
import type { Participant, Transaction } from "../transactions/transaction.ts";
import type { Entity } from "./entity.ts";

/** How a transaction leaves the tie between the entity and one activity. */
export interface Link {
  readonly activity: Activity;
  attached: boolean;
  /** Whether it takes the place of a committed attachment, and so has had no event. */
  fresh: boolean;
  mask: readonly string[] | null;
  served: number;
}

const UNREAD = Symbol("unread");

/** One transaction's working copy of an entity. */
export class EntityDraft implements Participant {
  readonly created: boolean;
  removed = false;
  /** Whether `onRemove` has been started. */
  removing = false;
  /** How many calls into the entity's code have not returned. */
  depth = 0;
  /** The children that this transaction creates. */
  born: Entity[] | null = null;
  #priority: number;
  /** Milliseconds until its deadline; null lifts that, and undefined leaves it. */
  #deadline: number | null | undefined = undefined;
  #links: Link[] | null = null;
  #working: unknown = UNREAD;
  #next: unknown = undefined;
  #changed: boolean;
  readonly #version: number;

  private constructor(readonly subject: Entity) {
    this.#changed = this.created = subject.status === "nascent";
    this.#version = subject.version;
    this.#priority = subject.priority;
  }

  static of(transaction: Transaction, entity: Entity): EntityDraft {
    const draft = transaction.find<EntityDraft>(entity);
    if (draft !== undefined) return draft;
    const { session } = entity.root;
    if (session !== null) {
      transaction.replicated = true;
      transaction.home ??= session;
    }
    return transaction.enlist(new EntityDraft(entity));
  }

  /** Whether the entity exists as the transaction sees things. */
  static exists(transaction: Transaction, entity: Entity): boolean {
    const draft = transaction.find<EntityDraft>(entity);
    return draft === undefined ? entity.status === "live" : !draft.removed;
  }

  get state(): unknown {
    if (this.#working === UNREAD) this.#working = copyData("state", this.subject.state);
    return this.#working;
  }

  set state(value: unknown) {
    this.#working = value;
  }

  get priority(): number {
    return this.#priority;
  }

  set priority(priority: number) {
    this.#priority = priority;
    this.#changed = true;
  }

  setDeadline(after: number | null): void {
    this.#deadline = after;
    this.#changed = true;
  }

  /** Notes a change that is kept elsewhere, such as to its children. */
  touch(): void {
    this.#changed = true;
  }

  /** Its tie to the activity, or null if it is not attached. Change it only through this class. */
  linkTo(activity: Activity): Pick<Link, "mask"> | null {
    const link = this.#find(activity);
    return link === undefined ? findAttachment(this.subject, activity) : link.attached ? link : null;
  }

  /** `served` is the serial of an event that the new attachment should not get. */
  attach(activity: Activity, served: number): void {
    if (this.linkTo(activity) !== null) return;
    const link = this.#edit(activity);
    link.attached = link.fresh = true;
    link.mask = this.subject.type.definition.maskOnAttach;
    link.served = served;
  }

  detach(activity: Activity): void {
    if (this.linkTo(activity) !== null) this.#edit(activity).attached = false;
  }

  setMask(activity: Activity, mask: readonly string[] | null): void {
    this.#edit(activity).mask = mask;
  }

  activities(): Activity[] {
    const all = this.subject.attachments.map((each) => each.activity).concat(
      this.#links?.map((each) => each.activity) ?? [],
    );
    return [...new Set(all)].filter((activity) => this.linkTo(activity) !== null);
  }

  #find(activity: Activity): Link | undefined {
    const links = this.#links;
    if (links !== null) { for (let i = 0; i < links.length; i++) if (links[i].activity === activity) return links[i]; }
    return undefined;
  }

  #edit(activity: Activity): Link {
    let link = this.#find(activity);
    if (link === undefined) {
      link = { activity, attached: true, fresh: false, mask: null, served: 0 };
      if (this.#links === null) this.#links = [link];
      else this.#links.push(link);
    }
    this.#changed = true;
    return link;
  }

  prepare(): void {
    const entity = this.subject;
    if (entity.version !== this.#version || entity.status === "removed") {
      const label = labelOf(entity.type.definition.id);
      throw new RolledBackError("conflict", `Another transaction changed or removed an entity of ${label} first`);
    }
    this.#next = entity.state;
    if (this.removed || this.#working === UNREAD || sameData(this.#working, entity.state)) return;
    this.#next = copyData("state", this.#working);
    this.#changed = true;
  }

  claim(claims: unknown[]): void {
    if (this.#changed) claims.push(this.subject);
  }

  enrol({ sessions, activities }: Involvement): void {
    const { root, attachments, type } = this.subject;
    if (root.session !== null) sessions.add(root.session);
    if (this.removed) { for (const { activity } of attachments) activities.add(activity); }
    for (const { activity, attached } of this.#links ?? []) {
      if (!attached) activities.add(activity);
      else if (root.session !== null && !this.removed) type.service.kernel.sessions!.tie(root.session, activity);
    }
  }

  apply(): void {
    if (!this.#changed) return;
    const entity = this.subject;
    entity.version++;
    // The runtime can remove an optimistic entity while this transaction waits for a store.
    if (this.removed || entity.status === "removed" || entity.parent?.status === "removed") return entity.destroy();
    if (this.created) entity.establish();
    entity.state = this.#next;
    if (entity.priority !== this.#priority) entity.setPriority(this.#priority);
    if (this.#deadline !== undefined) entity.setDeadline(this.#deadline);
    if (this.#links === null) return;
    for (const { activity, attached, fresh, mask, served } of this.#links) {
      const attachment = findAttachment(entity, activity);
      if (attachment !== null && (fresh || !attached)) detach(attachment);
      if (attached && fresh) attach(entity, activity, mask, served);
      else if (attached && attachment !== null) attachment.mask = mask;
    }
  }

  conclude(_: boolean, applied: boolean): void {
    // A nascent root stays for `onRolledBack` and for those who wait on its lock. It goes when the lock is released.
    if (!applied && this.created && this.subject.parent !== null) this.subject.destroy();
  }
}
