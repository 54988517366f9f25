import { Counters } from "./counters.ts";
import type { Address } from "./definitions/address.ts";
import type { Alarms, Reporting, Tracer } from "./definitions/reporting.ts";
import { errorOf } from "./errors.ts";
import { Scheduler } from "./mailboxes/scheduler.ts";
import type { Activity } from "./routing/activity.ts";
import { RefTable } from "./routing/ref_table.ts";
import { Router } from "./routing/router.ts";
import { Staging } from "./routing/staging.ts";
import type { Replication } from "./sessions/replication.ts";
import { Sessions } from "./sessions/sessions.ts";
import { type Settings, settingsOf } from "./settings.ts";
import { OwnerTally } from "./tallies.ts";
import type { Clock } from "./time/clock.ts";
import { TimerKeeper } from "./time/timer_keeper.ts";
import { TimerWheel } from "./time/timer_wheel.ts";
import type { Transaction } from "./transactions/transaction.ts";

/** Everything that a kernel takes from outside. */
export interface KernelOptions {
  clock: Clock;
  /** A number from 0 up to 1. */
  random(): number;
  reporting: Reporting;
  settings?: Partial<Settings>;
  /** The name of the profile in a table that lists an address, or null. */
  findAddressProfile?(table: string, address: Address): string | null;
  replication?: Replication;
}

/** The parts that the actors of one runtime share. */
export class Kernel {
  readonly clock: Clock;
  readonly trace: Tracer;
  readonly alarms: Alarms;
  settings: Settings;
  readonly counters: Counters = new Counters();
  /** Of null activities, and those of services and profile tables. */
  readonly tally: OwnerTally = new OwnerTally(() => this.talliesChanged());
  /** Called when an adaptor entity, a service or a type of event has come or gone, and its tally with it. */
  talliesChanged: () => void = () => {};
  readonly scheduler: Scheduler;
  readonly wheel: TimerWheel;
  readonly staging: Staging = new Staging(this);
  readonly router: Router;
  readonly timers: TimerKeeper;
  /** Null if nothing can be replicated. */
  readonly sessions: Sessions | null;
  readonly refs: RefTable;
  /** The committed activity names. */
  readonly names = new Map<string, Activity>();
  /** What transactions that wait for a store are about to change. */
  readonly claims = new Map<unknown, Transaction>();
  /** Called when the runtime, a service or an adaptor entity may have changed state. */
  readonly watchers = new Set<() => void>();
  #serial = 0;

  constructor(readonly options: KernelOptions) {
    const source = { kind: "subsystem", name: "kernel" } as const;
    this.clock = options.clock;
    this.trace = options.reporting.tracer(source);
    this.alarms = options.reporting.alarms(source);
    this.settings = settingsOf(options.settings ?? {});
    this.scheduler = new Scheduler(this.clock, (error, actor, message) => this.router.supervise(error, actor, message));
    this.wheel = new TimerWheel(this.clock, (error) => this.trace.severe("A timer's callback threw", errorOf(error)));
    this.router = new Router(this);
    this.timers = new TimerKeeper(this);
    this.sessions = options.replication === undefined ? null : new Sessions(this, options.replication);
    this.refs = new RefTable(Math.floor(options.random() * 36 ** 8).toString(36));
  }

  /** A number that nothing else in this runtime has. Later things have higher ones. */
  nextSerial(): number {
    return ++this.#serial;
  }

  changed(): void {
    for (const watcher of [...this.watchers]) watcher();
  }

  /** Resolves at the first change of state after which `condition` holds. */
  until(condition: () => boolean): Promise<void> {
    return new Promise((resolve) => {
      const watcher = (): void => {
        if (!condition()) return;
        this.watchers.delete(watcher);
        resolve();
      };
      this.watchers.add(watcher);
      watcher();
    });
  }
}
