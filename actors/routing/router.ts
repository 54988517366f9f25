import type { AnyEventType } from "../definitions/event.ts";
import { Entity } from "../entities/entity.ts";
import type { SbbType } from "../entities/sbb_type.ts";
import { messageOf } from "../errors.ts";
import type { Kernel } from "../kernel.ts";
import type { Service } from "../lifecycle/service.ts";
import { type Actor, Mailbox } from "../mailboxes/mailbox.ts";
import type { Session } from "../sessions/session.ts";
import { Activity } from "./activity.ts";
import { type ActivityOwner, RuntimeOwner } from "./activity_owner.ts";
import type { ConvergenceName } from "./convergence_name.ts";
import type { Delivery } from "./delivery.ts";

/** An event to route, or word that a stopping service has lost its last tree. */
type RouterMessage = Delivery | { readonly kind: "drained"; readonly service: Service };

const NO_SERVICES: readonly Service[] = [];

/** Creates and supervises the activities and entities. Every event enters through its mailbox. */
export class Router implements Actor<RouterMessage> {
  readonly mailbox: Mailbox<RouterMessage>;
  readonly nullActivities: RuntimeOwner;
  readonly runtimeActivities: RuntimeOwner;
  /** Whether the runtime is in the last phase of stopping, or stopped, when no activity may be created. */
  closing = true;
  /** By event key. A list is replaced, never changed, so an event can keep the one that it began with. */
  #candidates = new Map<string, readonly Service[]>();
  #held: Delivery[] | null = null;

  constructor(private readonly kernel: Kernel) {
    this.mailbox = new Mailbox(this, kernel.scheduler.intake);
    this.nullActivities = new RuntimeOwner(kernel, "null");
    this.runtimeActivities = new RuntimeOwner(kernel, "runtime");
  }

  /** Queues an event that has reserved its place. */
  post(delivery: Delivery): void {
    this.mailbox.send(delivery.accept());
    delivery.stagedAt = this.kernel.scheduler.now;
  }

  receive(message: RouterMessage): void {
    if (message.kind === "drained") message.service.checkDrained();
    else if (this.#held !== null) this.#held.push(message);
    else message.activity.mailbox.send(message);
  }

  /** Holds events back until `proceed`. */
  hold(): void {
    this.#held ??= [];
  }

  proceed(): void {
    for (const delivery of this.#held ?? []) delivery.activity.mailbox.send(delivery);
    this.#held = null;
  }

  candidates(type: AnyEventType): readonly Service[] {
    return this.#candidates.get(type.key) ?? NO_SERVICES;
  }

  /** Sets the services that initial events can start. Of two with one priority, the earlier in the list goes first. */
  route(services: readonly Service[]): void {
    const candidates = new Map<string, Service[]>();
    for (const service of services.toSorted((a, b) => b.priority - a.priority)) {
      for (const [key, handler] of service.definition.root.handlers) {
        if (handler.initial !== null) candidates.set(key, [...candidates.get(key) ?? [], service]);
      }
    }
    this.#candidates = candidates;
  }

  spawnActivity(owner: ActivityOwner, handle: string, data: unknown): Activity {
    return new Activity(owner, handle, data);
  }

  /** A root is known by its name before it commits, so that events which race to create it queue on one lock. */
  spawnRoot(service: Service, name: ConvergenceName, session: Session | null = null): Entity {
    const root = new Entity(service.root, null, name, service.priority);
    service.roots.set(name, root);
    if (session !== null) (root.session = session).roots.add(root);
    else if (service.replication !== "none") this.kernel.sessions!.addRoot(root, service);
    return root;
  }

  spawnChild(type: SbbType, parent: Entity, relation: string, priority: number): Entity {
    return new Entity(type, parent, relation, priority);
  }

  /** Errors of services and adaptors are caught where they are called. One that gets here is a fault of the kernel. */
  supervise(error: unknown, actor: Actor<unknown>, message: unknown): void {
    const { trace, alarms } = this.kernel;
    try {
      actor.recover?.(message);
    } catch (second) {
      trace.severe("An actor could not recover", second);
    }
    trace.severe("An actor failed, and its message was given up", error);
    alarms.raise({ type: "kernel.actor-failed", level: "major", message: `An actor failed: ${messageOf(error)}` });
  }
}
