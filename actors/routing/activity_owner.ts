import type { Kernel } from "../kernel.ts";
import type { OwnerTally } from "../tallies.ts";
import type { Activity } from "./activity.ts";
import type { Delivery } from "./delivery.ts";

/** Who an activity belongs to: an adaptor entity, or the runtime. */
export interface ActivityOwner {
  readonly kernel: Kernel;
  readonly kind: "adaptor" | "null" | "runtime";
  /** The name of the adaptor entity. */
  readonly entity: string | null;
  readonly tally: OwnerTally;
  readonly crashed: boolean;
  /** Whether it is ending all its activities, so that their events stay suspended no longer. */
  readonly evicting: boolean;
  /** Events on its activities that were initial for some service. */
  initialEvents: number;
  /** For an event that asked to be reported. */
  eventDone(delivery: Delivery): void;
  unreferenced(activity: Activity): void;
  /** The activity has ended, or the transaction that would have created it rolled back. */
  forget(activity: Activity, ended: boolean): void;
  // For sessions. See `AdaptorSessions`.
  canSave(activity: Activity): boolean;
  save(activity: Activity): unknown;
  resume(activity: Activity): void;
  canMove(activity: Activity): boolean;
  release(activity: Activity): void;
}

/** Owns null activities, which end once nothing refers to them, or those of services and profile tables. */
export class RuntimeOwner implements ActivityOwner {
  readonly entity = null;
  readonly crashed = false;
  readonly activities = new Set<Activity>();
  readonly tally: OwnerTally;
  initialEvents = 0;

  constructor(readonly kernel: Kernel, readonly kind: "null" | "runtime") {
    this.tally = kernel.tally;
  }

  get evicting(): boolean {
    return this.kernel.router.closing;
  }

  /** Creates an activity, which is pending until it is opened. */
  create(handle: string): Activity {
    const activity = this.kernel.router.spawnActivity(this, handle, null);
    this.activities.add(activity);
    return activity;
  }

  eventDone(): void {}

  canSave(): boolean {
    return this.kind === "null";
  }

  save(): void {}

  resume(): void {}

  canMove(): boolean {
    return true;
  }

  release(): void {}

  unreferenced(activity: Activity): void {
    if (this.kind === "null") activity.end();
  }

  forget(activity: Activity): void {
    this.activities.delete(activity);
    if (this.activities.size === 0 && this.kernel.router.closing) this.kernel.changed();
  }
}
