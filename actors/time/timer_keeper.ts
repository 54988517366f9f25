import { ChurnMap } from "../churn_map.ts";
import { TimerFired } from "../definitions/runtime_events.ts";
import type { Kernel } from "../kernel.ts";
import { type Actor, Mailbox } from "../mailboxes/mailbox.ts";
import { Delivery } from "../routing/delivery.ts";
import type { Timer } from "./timer.ts";

/** A timer was set, its time has come, or its last tick has been delivered. */
interface TimerMessage {
  readonly kind: "set" | "due" | "delivered";
  readonly timer: Timer;
}

/**
 * The actor that turns timers into events. A timer has at most one tick under way, so timers cannot flood the staging
 * queue, and a slow receiver makes ticks late instead.
 */
export class TimerKeeper implements Actor<TimerMessage> {
  readonly mailbox: Mailbox<TimerMessage>;
  /** By reference, with those that open transactions have set. */
  readonly all = new ChurnMap<string, Timer>();

  constructor(private readonly kernel: Kernel) {
    this.mailbox = new Mailbox(this, kernel.scheduler.work);
  }

  register(timer: Timer): void {
    this.all.set(timer.ref, timer);
  }

  start(timer: Timer): void {
    if (timer.cancelled) return;
    this.kernel.counters.timersSet++;
    (timer.activity.timers ??= new Set()).add(timer);
    timer.activity.session?.touch();
    this.mailbox.send({ kind: "set", timer });
  }

  /** Takes on a timer from another node. If it has a tick under way, it goes on once that is delivered. */
  restore(timer: Timer, ticking: boolean): void {
    this.register(timer);
    if (ticking) (timer.activity.timers ??= new Set()).add(timer);
    else this.start(timer);
  }

  /** Takes effect at once, so that a tick which is already queued reaches nobody. */
  cancel(timer: Timer): void {
    timer.cancelled = true;
    this.#remove(timer);
  }

  receive({ timer }: TimerMessage): void {
    const { activity } = timer;
    if (timer.cancelled || activity.ending) return;
    const { clock, wheel, router, counters } = this.kernel;
    const elapsed = clock.elapsed();
    const event = timer.takeTick(elapsed, clock.now());
    if (event !== null) {
      const delivery = new Delivery(activity, TimerFired, event, { address: timer.schedule.address ?? undefined });
      delivery.timer = timer;
      counters.timersFired++;
      if (activity.session !== null) this.kernel.sessions!.addEvent(delivery);
      router.post(delivery.reserve());
    } else if (timer.nextTick !== null) {
      wheel.arm(timer, timer.nextTick - elapsed);
    } else {
      this.#remove(timer);
    }
  }

  #remove(timer: Timer): void {
    const { activity } = timer;
    if (this.all.get(timer.ref) === timer) this.all.delete(timer.ref);
    activity.session?.touch();
    this.kernel.wheel.cancel(timer);
    if (!activity.timers?.delete(timer) || activity.timers.size > 0) return;
    activity.timers = null;
    activity.review();
  }
}
