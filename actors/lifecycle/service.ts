import { ChurnMap } from "../churn_map.ts";
import { labelOf } from "../definitions/component_id.ts";
import { ServiceStarted } from "../definitions/runtime_events.ts";
import type { SbbDefinition } from "../definitions/sbb.ts";
import type { ServiceDefinition } from "../definitions/service.ts";
import type { Entity } from "../entities/entity.ts";
import type { SbbType } from "../entities/sbb_type.ts";
import type { Kernel } from "../kernel.ts";
import type { Activity } from "../routing/activity.ts";
import type { ConvergenceName } from "../routing/convergence_name.ts";
import { Delivery } from "../routing/delivery.ts";
import type { ReplicationMode } from "../sessions/replication.ts";
import { ServiceTally } from "../tallies.ts";
import { CallbackTimeout } from "../time/timer_wheel.ts";

export type ServiceState = "inactive" | "active" | "stopping";

/** What an activation resolves. */
export interface Resolution {
  readonly types: ReadonlyMap<SbbDefinition, SbbType>;
  /** The link names that its SBBs use. */
  readonly links: ReadonlySet<string>;
}

/** An installed service, and its trees. */
export class Service {
  readonly key: string;
  readonly priority: number;
  readonly optimistic: boolean;
  /** For the trees that it starts from now on. */
  replication: ReplicationMode = "none";
  readonly hasRemoveHooks: boolean;
  state: ServiceState = "inactive";
  /** Whether initial events can start it: it is active, in a runtime that runs. */
  running = false;
  /** The service that took its place in one step. */
  successor: Service | null = null;
  readonly roots = new ChurnMap<ConvergenceName, Entity>();
  /** The initial events that it has handled since it was installed. */
  initialEvents = 0;
  readonly tally: ServiceTally = new ServiceTally();
  activity: Activity | null = null;
  resolution: Resolution | null = null;
  /** Its environment entries, with the defaults, from its activation on. */
  values: Readonly<Record<string, unknown>> = {};
  readonly #evict = new CallbackTimeout(() => this.removeTrees());

  constructor(
    readonly kernel: Kernel,
    readonly definition: ServiceDefinition,
    /** The environment entries that were set. */
    public settings: Readonly<Record<string, unknown>>,
    private readonly announce: (service: Service) => void,
  ) {
    this.key = definition.key;
    this.priority = definition.priority;
    this.optimistic = definition.locking === "optimistic";
    this.replicate(null);
    this.hasRemoveHooks = definition.sbbs.some((sbb) => sbb.hooks.onRemove !== undefined);
  }

  /** With null, it is as its definition says. */
  replicate(mode: ReplicationMode | null): void {
    const { sessions } = this.kernel;
    if (sessions === null) return;
    this.replication = mode ?? (this.definition.replicated && sessions.replication.clustered ? "synchronous" : "none");
  }

  get label(): string {
    return labelOf(this.definition.id);
  }

  get root(): SbbType {
    return this.typeOf(this.definition.root);
  }

  typeOf(sbb: SbbDefinition): SbbType {
    return this.resolution!.types.get(sbb)!;
  }

  activate(resolution: Resolution): void {
    this.resolution = resolution;
    this.successor = null;
    this.#enter("active");
  }

  /** Has an inactive service carry trees from another node until they are done. */
  revive(resolution: Resolution): void {
    this.resolution = resolution;
    this.#enter("stopping");
  }

  /** Creates its service activity, and tells it that it has started. */
  run(): void {
    const { router } = this.kernel;
    const service = this.definition.id;
    this.running = true;
    this.activity = router.runtimeActivities.create(`service ${this.key}`).open();
    router.post(new Delivery(this.activity, ServiceStarted, { service }, { service }).reserve());
  }

  halt(): void {
    this.running = false;
    this.activity?.end();
    this.activity = null;
  }

  /** Lets its trees drain, for at most `timeout` milliseconds if that is given. */
  deactivate(timeout: number | undefined): void {
    this.halt();
    if (timeout !== undefined) this.kernel.wheel.arm(this.#evict, timeout);
    this.#enter("stopping");
    this.checkDrained();
  }

  removeTrees(): void {
    for (const root of this.roots.values()) root.requestRemoval();
  }

  forgetRoot(root: Entity): void {
    this.roots.delete(root.name);
    if (this.roots.size === 0 && !this.running) this.kernel.router.mailbox.send({ kind: "drained", service: this });
  }

  checkDrained(): void {
    if (this.roots.size > 0) return;
    if (this.state !== "stopping") return this.kernel.changed();
    this.kernel.wheel.cancel(this.#evict);
    this.#enter("inactive");
  }

  #enter(state: ServiceState): void {
    this.state = state;
    this.announce(this);
    this.kernel.changed();
  }
}
