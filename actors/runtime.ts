import type { Counters } from "./counters.ts";
import { checkDuration } from "./definitions/sbb.ts";
import { CeratopsError } from "./errors.ts";
import { Kernel, type KernelOptions } from "./kernel.ts";
import { Adaptors } from "./lifecycle/adaptors.ts";
import { Facilities } from "./lifecycle/facilities.ts";
import { type DrainOptions, Services } from "./lifecycle/services.ts";

export type RuntimeState = "stopped" | "starting" | "running" | "stopping";

/** What a runtime holds at one moment. Once all work is done, each is 0. */
export interface Census {
  /** Those of adaptors, and null activities. The activities of services and profile tables are left out. */
  activities: number;
  entities: number;
  transactions: number;
  timers: number;
  names: number;
  /** Events that wait to be delivered. */
  staged: number;
}

/** A kernel with its services and adaptors, and the lifecycle of the whole. */
export class Runtime {
  readonly kernel: Kernel;
  readonly facilities: Facilities = new Facilities();
  readonly adaptors: Adaptors;
  readonly services: Services;
  #state: RuntimeState = "stopped";

  constructor(options: KernelOptions) {
    this.kernel = new Kernel(options);
    this.adaptors = new Adaptors(this.kernel, this.facilities);
    this.services = new Services(this.kernel, this.adaptors, this.facilities);
  }

  get state(): RuntimeState {
    return this.#state;
  }

  get counters(): Readonly<Counters> {
    return this.kernel.counters;
  }

  census(): Census {
    const { counters, router, timers, names, staging } = this.kernel;
    return {
      activities: counters.activitiesStarted - counters.activitiesEnded - router.runtimeActivities.activities.size,
      entities: counters.entitiesCreated - counters.entitiesRemoved,
      transactions: counters.transactionsStarted - counters.transactionsCommitted - counters.transactionsRolledBack,
      timers: timers.all.size,
      names: names.size,
      staged: staging.size,
    };
  }

  /**
   * Starts the services, then the adaptors. No event is delivered until both are up, so a service hears that it has
   * started before any traffic, and can use its links when it does.
   */
  async start(): Promise<void> {
    const { router } = this.kernel;
    this.#move("start", "stopped", "starting");
    router.closing = false;
    router.hold();
    this.services.setRunning(true);
    await this.adaptors.setRunning(true);
    router.proceed();
    this.#move("start", "starting", "running");
  }

  /**
   * Drains the adaptors while the services still run, then stops the services and ends every activity that is left.
   * A replicated session stays in the store instead. The adaptors that stop last follow. What was active is active
   * again at the next start.
   */
  async stop({ timeout }: DrainOptions = {}): Promise<void> {
    const { kernel, adaptors, services } = this;
    const owners = [kernel.router.nullActivities, kernel.router.runtimeActivities];
    if (timeout !== undefined) checkDuration("Cannot stop the runtime", timeout);
    this.#move("stop", "running", "stopping");
    await adaptors.setRunning(false, timeout);
    await kernel.until(() => adaptors.list().every((each) => each.state === "inactive" || each.definition.stopsLast));

    kernel.router.closing = true;
    services.setRunning(false);
    for (const owner of owners) for (const activity of owner.activities) activity.evict();
    for (const { state, host } of adaptors.list()) if (state === "active") host.endActivities();
    await kernel.until(() =>
      this.census().transactions === 0 && owners.every((owner) => owner.activities.size === 0) &&
      services.list().every((service) => service.roots.size === 0)
    );
    const replicator = kernel.sessions?.replicator;
    replicator?.hurry();
    await kernel.until(() => replicator?.idle ?? true);
    await adaptors.stopLast();
    await kernel.until(() =>
      this.census().activities === 0 && adaptors.list().every(({ state }) => state === "inactive")
    );
    this.#move("stop", "stopping", "stopped");
  }

  /** Ends for good, with no drain and no further event. What was under way is left as it stands. */
  abort(): void {
    this.kernel.router.hold();
    for (const entity of this.adaptors.list()) entity.abort();
    this.kernel.wheel.cancelWhere(() => true);
  }

  #move(verb: string, from: RuntimeState, to: RuntimeState): void {
    if (this.#state !== from) throw new CeratopsError("conflict", `Cannot ${verb} the runtime: it is ${this.#state}`);
    this.#state = to;
    this.kernel.changed();
  }
}
