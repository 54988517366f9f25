import { ChurnMap } from "../churn_map.ts";
import type {
  ActivityOptions,
  Adaptor,
  AdaptorActivity,
  AdaptorCluster,
  AdaptorContext,
  AdaptorFireOptions,
  AdaptorTimer,
  Invocation,
  Outlet,
} from "../definitions/adaptor.ts";
import type { TimerOptions } from "../definitions/context.ts";
import type { AnyEventType, EventType } from "../definitions/event.ts";
import type { TimerRef } from "../definitions/refs.ts";
import type { Alarms, Tracer } from "../definitions/reporting.ts";
import { NO_SCOPE, type UsesClass } from "../entities/sbb_type.ts";
import { CeratopsError, errorOf } from "../errors.ts";
import type { Kernel } from "../kernel.ts";
import type { Activity } from "../routing/activity.ts";
import { ActivityDraft } from "../routing/activity_draft.ts";
import type { ActivityOwner } from "../routing/activity_owner.ts";
import { Delivery } from "../routing/delivery.ts";
import type { OwnerTally } from "../tallies.ts";
import { Timer } from "../time/timer.ts";
import { isThenable, transact, type Transaction } from "../transactions/transaction.ts";
import type { AdaptorEntity } from "./adaptor_entity.ts";
import { Admission } from "./admission.ts";
import { HostTimer } from "./host_timer.ts";

/**
 * One instance of an adaptor: its context, and the owner of its activities. A restart makes a new host and revokes the
 * old one, so that what a crashed instance left running reaches nothing.
 */
export class AdaptorHost implements AdaptorContext, ActivityOwner {
  readonly kind = "adaptor";
  readonly entity: string;
  readonly trace: Tracer;
  readonly alarms: Alarms;
  readonly activities = new ChurnMap<string, Activity>();
  readonly tally: OwnerTally;
  readonly adaptor: Adaptor;
  /** Which activities it may start. */
  admits: "none" | "all" | "continuations" = "none";
  revoked = false;
  crashed = false;
  readonly cluster: AdaptorCluster | null;
  initialEvents = 0;
  Uses: UsesClass | null = null;
  readonly #admission: Admission = new Admission(this);

  constructor(readonly kernel: Kernel, private readonly supervisor: AdaptorEntity) {
    this.entity = supervisor.name;
    this.trace = supervisor.trace;
    this.alarms = supervisor.alarms;
    this.tally = supervisor.tally;
    this.cluster = kernel.sessions?.replication.clusterOf(this.entity) ?? null;
    this.adaptor = supervisor.definition.create(this);
  }

  get uses(): object {
    return new (this.#usesClass())(NO_SCOPE);
  }

  transact<T>(work: (uses: unknown) => T): Promise<T> {
    if (this.revoked) {
      const message = `Cannot start a transaction: this instance of adaptor entity ${this.entity} has been disposed of`;
      return Promise.reject(new CeratopsError("conflict", message));
    }
    return transact(this.kernel, (transaction) => work(new (this.#usesClass())({ transaction, caller: null })));
  }

  #usesClass(): UsesClass {
    if (this.Uses !== null) return this.Uses;
    throw new CeratopsError(
      "conflict",
      `Cannot read the dependencies of adaptor entity ${this.entity} before it is activated`,
    );
  }

  now(): number {
    return this.kernel.clock.now();
  }

  random(): number {
    return this.kernel.options.random();
  }

  outlet(activity?: AdaptorActivity | null): Outlet | null {
    return (activity as Activity | null | undefined)?.session ?? this.kernel.sessions?.applying ?? null;
  }

  startsServices(type: AnyEventType): boolean {
    return this.kernel.router.candidates(type).length > 0;
  }

  get backlogged(): boolean {
    return this.kernel.staging.backlogged;
  }

  refusal(options?: ActivityOptions): "inactive" | "overloaded" | null {
    return this.#admission.refusal(options);
  }

  startActivity<T>(handle: string, data: T, options?: ActivityOptions): AdaptorActivity<T> {
    const refusal = this.#admission.refusalOfStart(options);
    if (refusal !== null || this.activities.has(handle)) {
      const action = `Cannot start activity ${JSON.stringify(handle)} of adaptor entity ${this.entity}`;
      if (refusal === "overloaded") throw new CeratopsError("overloaded", `${action}: the node is overloaded`);
      throw new CeratopsError(
        "conflict",
        `${action}: ${refusal ? "the entity is not active" : "the handle is in use"}`,
      );
    }
    this.#admission.started(options);
    const activity = this.kernel.router.spawnActivity(this, handle, data);
    if (options?.within === undefined) activity.open();
    else ActivityDraft.create(transactionOf(options.within), activity);
    this.activities.set(handle, activity);
    return activity as AdaptorActivity as AdaptorActivity<T>;
  }

  findActivity(handle: string): AdaptorActivity | null {
    return this.activities.get(handle) ?? null;
  }

  fire<E, P>(target: AdaptorActivity, type: EventType<E, P>, payload: P, options?: AdaptorFireOptions): boolean {
    const activity = this.#own(target);
    if (activity.ending || (activity.status === "pending" && options?.within === undefined)) {
      const cause = activity.ending ? "has been ended" : "has not been committed yet";
      throw new CeratopsError(
        "conflict",
        `Cannot fire ${type.id.name}: activity ${JSON.stringify(activity.handle)} ${cause}`,
      );
    }
    const delivery = new Delivery(activity, type, payload, options);
    const essential = options?.essential === true;
    delivery.notify = options?.notify === true;
    if (!essential && !this.kernel.staging.admitsEvent(activity)) {
      this.kernel.counters.eventsFailed++;
      delivery.tally.rejected++;
      delivery.failure = "queue-full";
      if (delivery.notify) this.eventDone(delivery);
      activity.review();
      return false;
    }
    if (options?.within !== undefined) {
      ActivityDraft.of(transactionOf(options.within), activity).fire(delivery);
    } else {
      delivery.perishable = !essential;
      if (activity.session !== null) this.kernel.sessions!.addEvent(delivery);
      this.kernel.router.post(delivery.reserve());
    }
    return true;
  }

  endActivity(activity: AdaptorActivity): void {
    this.#own(activity).end();
  }

  suspendActivity(activity: AdaptorActivity, until: Invocation): void {
    ActivityDraft.of(transactionOf(until), this.#own(activity)).pause();
  }

  setTimer(target: AdaptorActivity, options: TimerOptions): TimerRef {
    const activity = this.#own(target);
    if (activity.status !== "live") {
      throw new CeratopsError("conflict", `Cannot set a timer: the activity is ${activity.status}`);
    }
    const timer = Timer.of(activity, options);
    this.kernel.timers.register(timer);
    this.kernel.timers.start(timer);
    return timer.ref;
  }

  cancelTimer(ref: TimerRef): void {
    const timer = this.kernel.timers.all.get(ref);
    if (timer !== undefined) this.kernel.timers.cancel(timer);
  }

  createTimer(callback: () => void): AdaptorTimer {
    return new HostTimer(this, callback);
  }

  crash(error: unknown): void {
    if (!this.revoked) this.supervisor.crashed(error);
  }

  #own(target: AdaptorActivity): Activity {
    const activity = target as Activity;
    if (activity?.owner === this) return activity;
    throw new CeratopsError("not-found", `Adaptor entity ${this.entity} has no such activity`);
  }

  // For the kernel.

  get evicting(): boolean {
    return this.admits === "none";
  }

  /** Makes a call into the adaptor whose failure is only logged. */
  tell(call: (adaptor: Adaptor) => unknown): void {
    if (this.revoked) return;
    try {
      const result = call(this.adaptor);
      if (isThenable(result)) result.then(undefined, (error) => this.#report(error));
    } catch (error) {
      this.#report(error);
    }
  }

  #report(error: unknown): void {
    this.trace.severe("A callback of adaptor entity {} threw", this.entity, errorOf(this.supervisor.shown(error)));
  }

  eventDone(event: Delivery): void {
    if (event.activity.session?.gone) return;
    this.tell((adaptor) =>
      event.failure === null ? adaptor.eventProcessed?.(event) : adaptor.eventFailed?.(event, event.failure)
    );
    if (this.adaptor.eventUnreferenced) this.tell((adaptor) => adaptor.eventUnreferenced!(event));
  }

  unreferenced(activity: Activity): void {
    if (this.adaptor.activityUnreferenced) this.tell((adaptor) => adaptor.activityUnreferenced!(activity));
  }

  forget(activity: Activity, ended: boolean): void {
    if (activity.session?.gone) return;
    this.activities.delete(activity.handle);
    if (ended && this.adaptor.activityEnded) this.tell((adaptor) => adaptor.activityEnded!(activity));
    if (this.activities.size === 0 && this.admits !== "all") this.kernel.changed();
  }

  canSave(activity: Activity): boolean {
    return this.#ask(() => this.adaptor.sessions?.covers(activity)) ?? false;
  }

  save(activity: Activity): unknown {
    return this.adaptor.sessions!.save(activity) ?? null;
  }

  restore(handle: string, saved: unknown, interrupted: boolean): Activity {
    if (this.activities.has(handle)) throw new CeratopsError("conflict", "Its handle is in use");
    const data = this.adaptor.sessions!.restore(saved, { handle, interrupted });
    const activity = this.kernel.router.spawnActivity(this, handle, data);
    this.activities.set(handle, activity);
    return activity;
  }

  resume(activity: Activity): void {
    this.tell((adaptor) => adaptor.sessions!.resume?.(activity));
  }

  canMove(activity: Activity): boolean {
    return this.#ask(() => this.adaptor.sessions!.canMove?.(activity)) ?? true;
  }

  release(activity: Activity): void {
    this.activities.delete(activity.handle);
    this.tell((adaptor) => adaptor.sessions!.release?.(activity));
    if (this.activities.size === 0 && this.admits !== "all") this.kernel.changed();
  }

  #ask(question: () => boolean | undefined): boolean | undefined {
    let answer: boolean | undefined;
    this.tell(() => answer = question());
    return answer;
  }

  endActivities(): void {
    for (const activity of this.activities.values()) activity.evict();
  }

  dropTimers(): void {
    this.kernel.wheel.cancelWhere((timeout) => timeout instanceof HostTimer && timeout.host === this);
  }
}

function transactionOf(invocation: Invocation): Transaction {
  return invocation.transaction as Transaction;
}
