import type { Address } from "../definitions/address.ts";
import type { TimerOptions } from "../definitions/context.ts";
import type { TimerRef } from "../definitions/refs.ts";
import type { TimerEvent } from "../definitions/runtime_events.ts";
import { CeratopsError } from "../errors.ts";
import type { Activity } from "../routing/activity.ts";
import { checkAddress } from "../routing/delivery.ts";
import { Timeout } from "./timer_wheel.ts";

const DEFAULT_TIMEOUT = 1000;

/** When a timer ticks, as plain data. */
export interface Schedule {
  readonly start: number;
  readonly period: number | null;
  /** 0 stands for no end. */
  readonly repetitions: number;
  readonly timeout: number;
  readonly preserveMissed: "all" | "none" | "last";
  readonly tag: string | null;
  readonly address: Address | null;
}

function scheduleOf(options: TimerOptions, now: number): Schedule {
  const { at, after, period, repetitions, timeout = 0, preserveMissed = "last" } = options;
  const check = (holds: boolean, rule: string): void => {
    if (!holds) throw new CeratopsError("invalid", `Cannot set the timer ${JSON.stringify(options)}: ${rule}`);
  };
  check((at === undefined) !== (after === undefined), `give one of "at" and "after"`);
  check(Number.isFinite(at ?? after) && (at ?? after!) >= 0, "its time must be a number, at least 0");
  check(period === undefined || (Number.isFinite(period) && period > 0), "its period must be more than 0");
  check(repetitions === undefined || period !== undefined, "repetitions need a period");
  check(
    Number.isInteger(repetitions ?? 0) && (repetitions ?? 0) >= 0,
    "repetitions must be a whole number, at least 0",
  );
  check(timeout >= 0 && timeout <= (period ?? Infinity), "its timeout must be from 0 up to its period");
  check(["all", "none", "last"].includes(preserveMissed), `preserveMissed is "all", "none" or "last"`);
  return {
    start: at ?? now + after!,
    period: period ?? null,
    repetitions: period === undefined ? 1 : repetitions ?? 0,
    timeout: timeout || Math.min(DEFAULT_TIMEOUT, period ?? Infinity),
    preserveMissed,
    tag: options.tag ?? null,
    address: checkAddress(options.address),
  };
}

/** A timer as plain data, with the ticks that it has taken or dropped. */
export interface TimerProgress extends Schedule {
  readonly ref: string;
  readonly tick: number;
  readonly missed: number;
}

/** A timer on an activity. */
export class Timer extends Timeout {
  readonly serial: number;
  readonly ref: TimerRef;
  readonly schedule: Schedule;
  cancelled = false;
  /** The start on the clock that never steps, so that setting the host's time moves no timer. */
  readonly #origin: number;
  /** The number of the next tick, from 0. */
  #tick = 0;
  #missed = 0;

  private constructor(readonly activity: Activity, schedule: Schedule, now: number, ref?: string) {
    super();
    const { kernel } = activity.owner;
    this.schedule = schedule;
    this.#origin = kernel.clock.elapsed() + this.schedule.start - now;
    this.serial = kernel.nextSerial();
    this.ref = (ref ?? kernel.refs.format("t", this.serial)) as TimerRef;
  }

  static of(activity: Activity, options: TimerOptions): Timer {
    const now = activity.owner.kernel.clock.now();
    return new Timer(activity, scheduleOf(options, now), now);
  }

  static restore(activity: Activity, { ref, tick, missed, ...schedule }: TimerProgress): Timer {
    const timer = new Timer(activity, schedule, activity.owner.kernel.clock.now(), ref);
    timer.#tick = tick;
    timer.#missed = missed;
    return timer;
  }

  get progress(): TimerProgress {
    return { ...this.schedule, ref: this.ref, tick: this.#tick, missed: this.#missed };
  }

  get #total(): number {
    return this.schedule.repetitions || Infinity;
  }

  /** The ticks that are still to come. */
  get remaining(): number {
    return this.#total - this.#tick;
  }

  /** When the next tick is due on the clock that never steps, or null if there is none. */
  get nextTick(): number | null {
    return this.#tick < this.#total ? this.#origin + this.#tick * (this.schedule.period ?? 0) : null;
  }

  /** Drops the late ticks that it does not keep, and takes the next one if that is due. */
  takeTick(elapsed: number, now: number): TimerEvent | null {
    const { start, period, repetitions, timeout, preserveMissed, tag } = this.schedule;
    const overdue = elapsed - timeout - this.#origin;
    const late = overdue <= 0 ? 0 : Math.min(period === null ? 1 : Math.ceil(overdue / period), this.#total);
    const first = preserveMissed === "all" ? 0 : preserveMissed === "last" ? late - 1 : late;
    if (first > this.#tick) {
      this.#missed += first - this.#tick;
      this.#tick = first;
    }
    if ((this.nextTick ?? Infinity) > elapsed) return null;
    const missed = this.#missed;
    const dueAt = start + this.#tick++ * (period ?? 0);
    this.#missed = 0;
    return {
      timer: this.ref,
      tag,
      dueAt,
      firedAt: now,
      period,
      repetitions,
      remaining: this.remaining,
      missed,
    };
  }

  override expire(): void {
    this.activity.owner.kernel.timers.mailbox.send({ kind: "due", timer: this });
  }
}
