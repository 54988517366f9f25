import type { EventFailure, FiredEvent } from "../definitions/adaptor.ts";
import { type Address, isAddress } from "../definitions/address.ts";
import { keyOf } from "../definitions/component_id.ts";
import type { FireOptions } from "../definitions/context.ts";
import type { AnyEventType } from "../definitions/event.ts";
import { CeratopsError } from "../errors.ts";
import type { Service } from "../lifecycle/service.ts";
import type { EventTally, Timing } from "../tallies.ts";
import type { Timer } from "../time/timer.ts";
import type { Timeout } from "../time/timer_wheel.ts";
import type { Activity } from "./activity.ts";
import type { Referent } from "./ref_table.ts";

const NO_SERVICES: readonly Service[] = [];

/** One event, from its firing until its last receiver has had it. It is also the message that carries it. */
export class Delivery implements FiredEvent, Referent {
  readonly kind = "event";
  readonly serial: number;
  knownAs: string | null = null;
  readonly address: Address | null;
  /** The key of the only service that may get it. */
  readonly target: string | null;
  readonly tally: EventTally;
  /** Only some events are timed. */
  timing: Timing | null = null;
  stagedAt = 0;
  /** Whether it fails after waiting too long. Events that a transaction promised never do. */
  perishable = false;
  /** Whether its activity's owner is told how it went. */
  notify = false;
  /** The timer whose tick it is. */
  timer: Timer | null = null;
  /** The services that it could start, highest priority first, and how many have been considered. */
  candidates: readonly Service[] = NO_SERVICES;
  considered = 0;
  /** While it is suspended, what ends the suspension. */
  suspension: Timeout | null = null;
  /** Whether its activity has stopped to wait, with no receiver at work. */
  parked = false;
  handled = false;
  wasInitial = false;
  rolledBack = false;
  failure: EventFailure | null = null;

  constructor(
    readonly activity: Activity,
    readonly type: AnyEventType,
    readonly payload: unknown,
    options?: FireOptions,
    target: string | null = options?.service === undefined ? null : keyOf(options.service),
  ) {
    this.serial = activity.owner.kernel.nextSerial();
    this.tally = activity.owner.tally.of(type);
    this.address = checkAddress(options?.address);
    this.target = target;
  }

  /** Takes its place in the staging queue, and keeps its activity from ending before it. */
  reserve(): this {
    this.activity.outstanding++;
    this.activity.owner.kernel.staging.size++;
    return this;
  }

  /** Counts it as on its way to its receivers. */
  accept(): this {
    const { counters, clock } = this.activity.owner.kernel;
    counters.eventsAccepted++;
    this.timing = this.tally.accept(clock);
    return this;
  }

  /** Counts it as done with. */
  account(): void {
    const { counters, clock } = this.activity.owner.kernel;
    if (this.timing !== null) this.tally.record(this.timing, clock.precise());
    if (this.failure === null) {
      counters.eventsProcessed++;
      this.tally.successful++;
    } else {
      counters.eventsFailed++;
      this.tally.failed++;
      if (this.failure === "queue-timeout") counters.eventsExpired++;
    }
  }

  /** Gives up a reserved place, because the transaction that fired it rolled back. */
  withdraw(): void {
    const { activity } = this;
    activity.outstanding--;
    activity.owner.kernel.staging.size--;
    this.failure = "rolled-back";
    if (this.notify) activity.owner.eventDone(this);
    activity.review();
  }
}

export function checkAddress(address: Address | undefined): Address | null {
  if (address === undefined) return null;
  if (isAddress(address)) return address;
  throw new CeratopsError(
    "invalid",
    `An address is a plan and a value, such as E.164:1111, not ${JSON.stringify(address)}`,
  );
}
