import type { Tracer } from "../definitions/reporting.ts";
import { RolledBackError } from "../errors.ts";
import type { Session } from "../sessions/session.ts";
import type { Involvement } from "../sessions/stored_commit.ts";
import type { Timer } from "../time/timer.ts";
import type { Participant, Transaction } from "../transactions/transaction.ts";
import type { Activity, Box } from "./activity.ts";
import type { Delivery } from "./delivery.ts";

interface Slot {
  /** What was committed when this transaction first used the attribute. */
  readonly seen: Box | undefined;
  written: Box | undefined;
}

/** What one transaction does to an activity. */
export class ActivityDraft implements Participant {
  created = false;
  ended = false;
  /** Milliseconds until it ends; null lifts that, and undefined leaves it. */
  endAfter: number | null | undefined = undefined;
  /** The tracer of an SBB that has set a timer, to be told if this very commit ends the activity. */
  timerSetter: Tracer | null = null;
  #holding = false;
  #pausing = false;
  #slots: Map<string, Slot> | null = null;
  #fired: Delivery[] | null = null;
  #timersSet: Set<Timer> | null = null;
  #timersCancelled: Timer[] | null = null;

  private constructor(readonly subject: Activity) {}

  static of(transaction: Transaction, activity: Activity): ActivityDraft {
    transaction.checkOpen();
    if (activity.session !== null) transaction.replicated = true;
    return transaction.find<ActivityDraft>(activity) ?? transaction.enlist(new ActivityDraft(activity));
  }

  /** Ties the life of a pending activity to the transaction. */
  static create(transaction: Transaction, activity: Activity): Activity {
    transaction.enlist(new ActivityDraft(activity)).hold().created = true;
    return activity;
  }

  /** Keeps the activity from being dropped until the transaction ends. */
  hold(): this {
    if (!this.#holding) this.subject.holds++;
    this.#holding = true;
    return this;
  }

  /** Holds the activity's events until the transaction ends. */
  pause(): void {
    if (!this.#pausing) this.subject.pauses++;
    this.#pausing = true;
  }

  read(name: string): Box | undefined {
    const slot = this.#slot(name);
    return slot.written ?? slot.seen;
  }

  write(name: string, value: unknown): void {
    this.#slot(name).written = { value };
  }

  #slot(name: string): Slot {
    let slot = (this.#slots ??= new Map()).get(name);
    if (slot === undefined) {
      this.#slots.set(name, slot = { seen: this.subject.attributes?.get(name), written: undefined });
    }
    return slot;
  }

  fire(delivery: Delivery): void {
    (this.#fired ??= []).push(delivery.reserve());
  }

  setTimer(timer: Timer): void {
    this.subject.owner.kernel.timers.register(timer);
    (this.#timersSet ??= new Set()).add(timer);
  }

  cancelTimer(timer: Timer): void {
    if (this.#timersSet?.delete(timer)) this.subject.owner.kernel.timers.cancel(timer);
    else (this.#timersCancelled ??= []).push(timer);
  }

  prepare(): void {
    if (this.#holding && this.subject.session?.gone) {
      throw new RolledBackError("conflict", "An activity that it uses has gone to another node");
    }
    if (this.#slots === null) return;
    for (const [name, { seen, written }] of this.#slots) {
      if (written === undefined || this.subject.attributes?.get(name) === seen) continue;
      throw new RolledBackError("conflict", `Another transaction changed the attribute ${name} first`);
    }
  }

  claim(claims: unknown[]): void {
    for (const [name, { written }] of this.#slots ?? []) if (written) claims.push(`${this.subject.serial}/${name}`);
  }

  enrol(involvement: Involvement, home: Session | null): void {
    const activity = this.subject;
    if (home !== null && this.#holding) activity.owner.kernel.sessions!.addActivity(activity, home);
    if (activity.session !== null) involvement.sessions.add(activity.session);
    involvement.fires ||= this.#fired !== null;
  }

  apply(): void {
    const activity = this.subject;
    const { timers, router, sessions } = activity.owner.kernel;
    if (this.created) activity.open();
    if (activity.session !== null) {
      if (activity.session.gone) return this.#dropTimers();
      // It may have joined its session after this transaction last used it.
      if (this.#holding) activity.session.touch();
      for (const delivery of this.#fired ?? []) sessions!.addEvent(delivery);
    }
    if (activity.ending) this.timerSetter = null;
    if (this.#slots !== null) {
      for (const [name, { written }] of this.#slots) {
        if (written) (activity.attributes ??= new Map()).set(name, written);
      }
    }
    if (this.#timersSet !== null) { for (const timer of this.#timersSet) timers.start(timer); }
    if (this.#timersCancelled !== null) { for (const timer of this.#timersCancelled) timers.cancel(timer); }
    if (this.endAfter !== undefined) activity.endAfter(this.endAfter);
    if (this.ended || (this.created && router.closing)) activity.end();
  }

  #dropTimers(): void {
    for (const timer of this.#timersSet ?? []) this.subject.owner.kernel.timers.cancel(timer);
  }

  conclude(committed: boolean, applied: boolean): void {
    const activity = this.subject;
    const { router } = activity.owner.kernel;
    if (this.#fired !== null) {
      for (const delivery of this.#fired) {
        if (committed || activity.session?.events?.has(delivery)) router.post(delivery);
        else delivery.withdraw();
      }
    }
    if (committed && this.timerSetter !== null && activity.ending && this.#timersSet!.size > 0) {
      this.timerSetter.warning(
        "A timer will never fire: the transaction that set it also ended its activity. " +
          "Set it on one that lasts, such as a dialog's or a null activity",
      );
    }
    if (!applied) {
      this.#dropTimers();
      if (this.created) return activity.abandon();
    }
    if (this.#pausing) activity.pauses--;
    if (this.#holding) activity.holds--;
    if (this.#holding && applied) activity.reportedUnreferenced = false;
    if (this.#holding || this.#pausing) activity.review();
  }
}
