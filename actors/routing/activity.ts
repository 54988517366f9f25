import type { AdaptorActivity } from "../definitions/adaptor.ts";
import type { ActivityRef } from "../definitions/refs.ts";
import type { Diagnostics } from "../definitions/reporting.ts";
import { ActivityEnded } from "../definitions/runtime_events.ts";
import { Turn } from "../entities/turn.ts";
import { type Actor, Mailbox } from "../mailboxes/mailbox.ts";
import { Queue } from "../mailboxes/queue.ts";
import type { Session } from "../sessions/session.ts";
import type { Timer } from "../time/timer.ts";
import { CallbackTimeout, type Timeout } from "../time/timer_wheel.ts";
import type { ActivityOwner } from "./activity_owner.ts";
import { type Attachment, NO_ATTACHMENTS, rank } from "./attachment.ts";
import { initialTurn, type RootFetch, turnAfter } from "./convergence.ts";
import { Delivery } from "./delivery.ts";
import { withDiagnostic } from "./diagnostics.ts";
import type { Referent } from "./ref_table.ts";

/** Something that the activity may be waiting for has changed. */
const REVIEW = { kind: "review" } as const;

/** An event, a turn that was granted its lock or has released it, a root that was fetched, or a call to look again. */
type ActivityMessage = Delivery | Turn | RootFetch | typeof REVIEW;

/** The committed value of an attribute. A write makes a new box, which is how a conflict is seen. */
export interface Box {
  readonly value: unknown;
}

/** The actor of an activity. It takes its events one at a time, and gives each to its receivers in order of priority. */
export class Activity implements Actor<ActivityMessage>, AdaptorActivity, Referent {
  readonly mailbox: Mailbox<ActivityMessage>;
  readonly serial: number;
  knownAs: string | null = null;
  /** It is pending until the transaction that creates it commits. */
  status: "pending" | "live" | "ending" | "ended" = "pending";
  /** Whether it has been opened. It can be ending before that. */
  opened = false;
  attachments: Attachment[] = NO_ATTACHMENTS;
  /** Whether `attachments` is in order of delivery, and how many at its front the current event has passed. */
  ranked = true;
  cursor = 0;
  /** It stays set after the activity has ended or departed. */
  session: Session | null = null;
  attributes: Map<string, Box> | null = null;
  names: string[] | null = null;
  diagnostics: Diagnostics | null = null;
  timers: Set<Timer> | null = null;
  /** What ends it at a set time. */
  expiry: Timeout | null = null;
  /** Events that were fired on it and are not done, those of open transactions too. */
  outstanding = 0;
  /** Open transactions that change it. It is not dropped under them. */
  holds = 0;
  /** Open transactions that its events wait for. */
  pauses = 0;
  /** Whether its owner knows that nothing refers to it. */
  reportedUnreferenced = false;
  startedAt: number;
  lastEventAt: number;
  /** Events that are done with, and handlers that its events have run. */
  eventsProcessed = 0;
  sbbsInvoked = 0;
  current: Delivery | null = null;
  #backlog: Queue<Delivery> | null = null;

  constructor(readonly owner: ActivityOwner, readonly handle: string, readonly data: unknown) {
    const { kernel } = owner;
    this.mailbox = new Mailbox(this, kernel.scheduler.work);
    this.serial = kernel.nextSerial();
    this.startedAt = this.lastEventAt = kernel.scheduler.time();
  }

  get ref(): ActivityRef {
    return this.owner.kernel.refs.of("a", this, this.status === "ended") as ActivityRef;
  }

  get ending(): boolean {
    return this.status === "ending" || this.status === "ended";
  }

  setDiagnostic(name: string, value: string | null): void {
    this.diagnostics = withDiagnostic(this.diagnostics, name, value);
  }

  /** The event in hand, and those that have arrived behind it. */
  queued(): Delivery[] {
    return [...this.current === null ? [] : [this.current], ...this.#backlog?.toArray() ?? []];
  }

  /** Makes a pending activity live. */
  open(): this {
    this.owner.kernel.counters.activitiesStarted++;
    this.owner.tally.started++;
    this.opened = true;
    if (this.status === "pending") this.status = "live";
    return this;
  }

  /** Drops a pending activity, whose transaction rolled back. */
  abandon(): void {
    this.status = "ended";
    this.owner.kernel.refs.forget(this);
    this.owner.forget(this, false);
  }

  /** Refuses further events, and queues the last one behind those that were fired. */
  end(): void {
    if (this.ending) return;
    this.status = "ending";
    this.session?.touch();
    this.review();
  }

  /** Ends it after this many milliseconds, or with null, lifts that. */
  endAfter(delay: number | null): void {
    const { wheel } = this.owner.kernel;
    if (delay !== null) return wheel.arm(this.expiry ??= new CallbackTimeout(() => this.end()), delay);
    if (this.expiry !== null) wheel.cancel(this.expiry);
    this.expiry = null;
  }

  /** Its session has gone. To the entities that stay on this node, that is its end. */
  depart(): void {
    this.#letGo();
    this.owner.release(this);
    this.evict();
  }

  /** Ends it for an owner that is shutting down, and cannot wait for a suspended event. */
  evict(): void {
    if (this.session !== null && this.owner.kernel.sessions!.departures.rescue(this)) return;
    this.end();
    if (this.current !== null) this.resume(this.current);
  }

  /** Has it look at what it waits for, unless it is bound to do so anyway. */
  review(): void {
    if (this.current === null ? this.outstanding === 0 || this.#backlog !== null : this.current.parked) {
      this.mailbox.send(REVIEW);
    }
  }

  /** Ends the suspension of the current event. The events behind it start to age afresh. */
  resume(delivery: Delivery): void {
    if (delivery.suspension === null) return;
    const { wheel, scheduler } = this.owner.kernel;
    wheel.cancel(delivery.suspension);
    delivery.suspension = null;
    this.review();
    const backlog = this.#backlog;
    for (let left = backlog?.size ?? 0; left > 0; left--) {
      const waiting = backlog!.shift()!;
      waiting.stagedAt = scheduler.time();
      backlog!.push(waiting);
    }
  }

  receive(message: ActivityMessage): void {
    switch (message.kind) {
      case "event":
        if (this.current === null && this.#backlog === null && this.pauses === 0) return this.#begin(message);
        return (this.#backlog ??= new Queue()).push(message);
      case "granted":
        return message.passTo(message.entity.mailbox, "deliver");
      case "released": {
        const again = message.orphaned && !this.session?.gone ? turnAfter(message.entity, this.current!) : null;
        return again === null ? this.#advance(this.current!) : again.acquire();
      }
      case "root":
        return message.proceed() ? undefined : this.#advance(this.current!);
      case "review":
        if (this.current === null) this.#next();
        else if (this.current.parked) this.#advance(this.current);
    }
  }

  recover(): void {
    if (this.current === null) return;
    this.current.failure = "other";
    this.#finish(this.current);
  }

  #begin(delivery: Delivery): void {
    const { staging, router, scheduler, clock } = this.owner.kernel;
    if (delivery.timing !== null) delivery.timing.beganAt = clock.precise();
    staging.size--;
    this.current = delivery;
    this.cursor = 0;
    this.lastEventAt = scheduler.now;
    this.reportedUnreferenced = false;
    if (delivery.perishable && staging.isStale(delivery.stagedAt)) {
      delivery.failure = "queue-timeout";
      return this.#finish(delivery);
    }
    delivery.candidates = router.candidates(delivery.type);
    this.#advance(delivery);
  }

  /** Starts the turn of the next receiver, chosen afresh, or finishes the event. */
  #advance(delivery: Delivery): void {
    delivery.parked = delivery.suspension !== null;
    if (delivery.parked) return;
    // What was fired on it is delivered where its session has gone.
    if (this.session?.gone && delivery.type !== ActivityEnded) {
      delivery.failure = "other";
      return this.#finish(delivery);
    }
    for (;;) {
      const attachment = this.#nextAttached(delivery);
      const service = delivery.considered < delivery.candidates.length
        ? delivery.candidates[delivery.considered]
        : null;
      if (service !== null && (attachment === null || service.priority >= attachment.entity.root.priority)) {
        delivery.considered++;
        const turn = initialTurn(service, delivery);
        if (turn !== null) return turn.acquire();
      } else if (attachment !== null) {
        attachment.served = delivery.serial;
        const purpose = attachment.initial === delivery.serial ? "initial" : "event";
        return new Turn(purpose, attachment.entity, this.mailbox, delivery).acquire();
      } else {
        // An open transaction may yet attach an entity, which must hear of the end too.
        delivery.parked = delivery.type === ActivityEnded && this.holds > 0;
        return delivery.parked ? undefined : this.#finish(delivery);
      }
    }
  }

  #nextAttached({ serial, type, target }: Delivery): Attachment | null {
    if (!this.ranked) {
      rank(this.attachments);
      this.ranked = true;
      this.cursor = 0;
    }
    for (; this.cursor < this.attachments.length; this.cursor++) {
      const attachment = this.attachments[this.cursor];
      if (attachment.served === serial) continue;
      if (type === ActivityEnded) return attachment;
      const sbb = attachment.entity.type;
      if (sbb.definition.handlers.has(type.key) && (target === null || target === sbb.service.key)) return attachment;
    }
    return null;
  }

  #finish(delivery: Delivery): void {
    const { refs, timers } = this.owner.kernel;
    this.current = null;
    this.outstanding--;
    refs.forget(delivery);
    this.eventsProcessed++;
    delivery.account();
    if (this.session !== null) {
      this.session.events?.delete(delivery);
      this.session.touch();
    }
    if (delivery.type === ActivityEnded) return this.#drop();
    if (delivery.timer !== null) timers.mailbox.send({ kind: "delivered", timer: delivery.timer });
    if (delivery.notify) this.owner.eventDone(delivery);
    // By message, so that a long backlog with no receiver grows no stack and stays within the scheduler's budget.
    if (this.#backlog !== null) this.mailbox.send(REVIEW);
    else this.#next();
  }

  /** With no event in hand: takes the next, or begins the end, or reports that nothing refers to it. */
  #next(): void {
    if (this.pauses > 0) return;
    if (this.#backlog !== null) {
      const delivery = this.#backlog.shift()!;
      if (this.#backlog.size === 0) this.#backlog = null;
      return this.#begin(delivery);
    }
    if (this.outstanding > 0) return;
    if (this.status === "ending") {
      return this.#begin(new Delivery(this, ActivityEnded, undefined).reserve().accept());
    }
    if (this.status !== "live" || this.reportedUnreferenced || this.holds > 0 || this.attachments.length > 0) return;
    if (this.names !== null || this.timers !== null || this.expiry !== null) return;
    this.reportedUnreferenced = true;
    this.owner.unreferenced(this);
  }

  /** Gives up its names, its timers and its reference. */
  #letGo(): void {
    const { kernel } = this.owner;
    if (this.names !== null) { for (const name of this.names) kernel.names.delete(name); }
    if (this.timers !== null) { for (const timer of this.timers) kernel.timers.cancel(timer); }
    if (this.expiry !== null) this.endAfter(null);
    this.names = this.timers = null;
    kernel.refs.forget(this);
  }

  #drop(): void {
    const { kernel } = this.owner;
    this.status = "ended";
    this.attributes = null;
    this.#letGo();
    this.session?.activities.delete(this);
    kernel.counters.activitiesEnded++;
    this.owner.tally.ended++;
    this.owner.forget(this, true);
  }
}
