import type { AdaptorActivity, LastResource } from "../definitions/adaptor.ts";
import { type ComponentId, labelOf } from "../definitions/component_id.ts";
import type { ActivityContext, ChildRelation, EventContext, Sbb, SbbEntity } from "../definitions/context.ts";
import type { ActivityRef, EntityRef, EventRef, TimerRef } from "../definitions/refs.ts";
import type { Alarms, Tracer } from "../definitions/reporting.ts";
import { checkDuration } from "../definitions/sbb.ts";
import { type Caller, checkPriority, type Scope } from "../definitions/use.ts";
import { CeratopsError } from "../errors.ts";
import type { Activity } from "../routing/activity.ts";
import { ActivityDraft } from "../routing/activity_draft.ts";
import type { Delivery } from "../routing/delivery.ts";
import { NamesDraft } from "../routing/names_draft.ts";
import { LastResourceDraft } from "../transactions/last_resource.ts";
import type { Transaction } from "../transactions/transaction.ts";
import { ActivityView } from "./activity_view.ts";
import type { Entity } from "./entity.ts";
import { removeForCaller } from "./entity_calls.ts";
import { EntityDraft } from "./entity_draft.ts";
import { EntityHandle, Relation } from "./entity_handle.ts";
import { EventView } from "./event_view.ts";
import { borrow, holdsTree } from "./tree_lock.ts";
import type { Turn } from "./turn.ts";

/** The `sbb` that an entity's code gets: one entity, in one transaction. */
export class SbbView implements Sbb, Caller, Scope {
  readonly draft: EntityDraft;
  #uses: object | null = null;

  constructor(private readonly turn: Turn, readonly transaction: Transaction, entity: Entity) {
    this.draft = EntityDraft.of(transaction, entity);
  }

  get state(): unknown {
    return this.draft.state;
  }

  set state(value: unknown) {
    this.draft.state = value;
  }

  get uses(): object {
    return this.#uses ??= new this.draft.subject.type.Uses(this);
  }

  get ref(): EntityRef {
    return this.draft.subject.ref;
  }

  get trace(): Tracer {
    return this.turn.tracerOf(this.draft.subject);
  }

  get alarms(): Alarms {
    return this.draft.subject.type.alarms;
  }

  get service(): ComponentId {
    return this.draft.subject.type.service.definition.id;
  }

  get priority(): number {
    return this.draft.priority;
  }

  set priority(priority: number) {
    this.checkExists("set the priority of");
    this.draft.priority = checkPriority("Cannot set the priority", priority);
  }

  get event(): EventContext {
    const { delivery } = this.turn;
    if (delivery === null) {
      throw new CeratopsError("conflict", "Cannot read sbb.event: no event began this transaction");
    }
    return new EventView(this, delivery);
  }

  get rollbackOnly(): boolean {
    return this.transaction.failure !== null;
  }

  setRollbackOnly(): void {
    this.transaction.checkOpen();
    this.transaction.doom("requested", "The service asked for a rollback");
  }

  now(): number {
    return this.transaction.kernel.clock.now();
  }

  random(): number {
    return this.transaction.kernel.options.random();
  }

  remove(): void {
    this.checkExists("remove");
    removeForCaller(this);
  }

  setDeadline(after: number | null): void {
    this.checkExists("set the deadline of");
    this.draft.setDeadline(after === null ? null : checkDuration("Cannot set the deadline", after));
  }

  activities(): ActivityContext[] {
    return this.draft.removed ? [] : this.draft.activities().map((activity) => new ActivityView(this, activity));
  }

  createActivity(): ActivityContext {
    const { transaction } = this;
    const { router } = transaction.kernel;
    transaction.checkOpen();
    if (router.closing) throw new CeratopsError("conflict", "Cannot create an activity: the runtime is stopping");
    return new ActivityView(this, ActivityDraft.create(transaction, router.nullActivities.create("")));
  }

  serviceActivity(): ActivityContext | null {
    return this.contextOf(this.draft.subject.type.service.activity);
  }

  lookup(name: string, options?: { local?: boolean }): ActivityContext | null {
    return this.contextOf(NamesDraft.lookup(this.transaction, name, options?.local));
  }

  unbind(name: string): void {
    NamesDraft.unbind(this.transaction, name);
  }

  cancelTimer(ref: TimerRef | null): void {
    this.transaction.checkOpen();
    const timer = ref === null ? undefined : this.transaction.kernel.timers.all.get(ref);
    if (timer !== undefined) ActivityDraft.of(this.transaction, timer.activity).hold().cancelTimer(timer);
  }

  resolve(ref: ActivityRef | null): ActivityContext | null;
  resolve(ref: EventRef | null): EventContext | null;
  resolve<L>(ref: EntityRef<L> | null): SbbEntity<L> | null;
  resolve(ref: string | null): ActivityContext | EventContext | SbbEntity | null {
    this.transaction.checkOpen();
    if (!ref) return null;
    const { refs } = this.transaction.kernel;
    const activity = refs.find<Activity>("a", ref);
    if (activity !== undefined) return this.contextOf(activity);
    const delivery = refs.find<Delivery>("v", ref);
    if (delivery !== undefined) return new EventView(this, delivery);
    const entity = refs.find<Entity>("e", ref);
    if (entity === undefined && this.transaction.home !== null) {
      this.transaction.kernel.sessions!.keys.requireAbsent(this.transaction, ref);
    }
    if (entity === undefined || !EntityDraft.exists(this.transaction, entity)) return null;
    if (holdsTree(this.turn, entity)) return new EntityHandle(this.viewOf(entity));
    throw new CeratopsError(
      "conflict",
      `Cannot resolve an entity of ${
        labelOf(entity.type.definition.id)
      }: it is in another tree. Use await sbb.acquire(ref)`,
    );
  }

  async acquire<L>(ref: EntityRef<L> | null): Promise<SbbEntity<L> | null> {
    this.transaction.checkOpen();
    const entity = ref ? this.transaction.kernel.refs.find<Entity>("e", ref) : undefined;
    if (entity !== undefined && !holdsTree(this.turn, entity)) await borrow(this.turn, entity);
    return this.resolve(ref);
  }

  // For adaptors and dependencies.

  get caller(): Caller {
    return this;
  }

  onCommit(effect: () => void): void {
    this.transaction.onCommit(effect);
  }

  onApply(effect: () => void): void {
    this.transaction.onApply(effect);
  }

  join(resource: LastResource): void {
    LastResourceDraft.enlist(this.transaction, resource);
  }

  onRollback(effect: () => void): void {
    this.transaction.onRollback(effect);
  }

  contextOf(target: AdaptorActivity | null): ActivityContext | null {
    const activity = target as Activity | null;
    if (activity === null || activity.status === "ended") return null;
    if (!activity.opened && !this.transaction.find<ActivityDraft>(activity)?.created) return null;
    if (activity.session !== null && !activity.session.gone && this.transaction.status === "open") {
      // Its session stays on this node meanwhile, and is stored before anything that was read from it is sent.
      ActivityDraft.of(this.transaction, activity).hold();
    }
    return new ActivityView(this, activity);
  }

  relation(name: string): ChildRelation<unknown> {
    return new Relation(this, name);
  }

  parent(): SbbEntity {
    const { parent, type } = this.draft.subject;
    if (parent !== null) return new EntityHandle(this.viewOf(parent), type.definition);
    throw new CeratopsError("conflict", `Cannot use the parent of ${labelOf(type.definition.id)}: it is a root`);
  }

  // For the kernel.

  /** Another entity in the same transaction. */
  viewOf(entity: Entity): SbbView {
    return new SbbView(this.turn, this.transaction, entity);
  }

  /** Its children as the transaction sees them, oldest first. */
  children(): Entity[] {
    const { subject, born } = this.draft;
    if (subject.children === null && born === null) return [];
    return [...subject.children ?? [], ...born ?? []].filter((child) => EntityDraft.exists(this.transaction, child));
  }

  /** Using a removed entity dooms the transaction. */
  checkExists(action: string): void {
    this.transaction.checkOpen();
    if (!this.draft.removed) return;
    const label = labelOf(this.draft.subject.type.definition.id);
    throw this.transaction.doom("exception", `Cannot ${action} an entity of ${label}: it has been removed`);
  }
}
