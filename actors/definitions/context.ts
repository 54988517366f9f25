// What the code of an SBB works with. Each of these objects belongs to one transaction: keep its `ref`, not the object.

import type { RolledBackError } from "../errors.ts";
import type { Address } from "./address.ts";
import type { Attribute } from "./attribute.ts";
import type { ComponentId } from "./component_id.ts";
import type { AnyEventType, EventType } from "./event.ts";
import type { ActivityRef, EntityRef, EventRef, TimerRef } from "./refs.ts";
import type { Alarms, Diagnosed, Tracer } from "./reporting.ts";

/** An SBB entity, whose local interface is `L`. */
export interface SbbEntity<L = unknown> {
  readonly ref: EntityRef<L>;
  /** Its local methods. They run at once, in the caller's transaction. */
  readonly local: L;
  /** From -128 to 127. The highest gets an event first. */
  priority: number;
  /** Detaches it everywhere and removes it, with its descendants. */
  remove(): void;
}

/** The entity whose code is running, with state `S` and dependencies `U`. */
export interface Sbb<S = unknown, U = unknown> extends Omit<SbbEntity, "local"> {
  /** Plain data. Change it in place: a commit keeps a copy, and a rollback restores nested values too. */
  state: S;
  readonly uses: U;
  /** Its messages carry the diagnostic context of the event's activity, if that has one when this is read. */
  readonly trace: Tracer;
  readonly alarms: Alarms;
  readonly service: ComponentId;
  /** The event that is being delivered. Reading it throws in a transaction that no event began. */
  readonly event: EventContext;
  /** Whether the transaction is bound to roll back. */
  readonly rollbackOnly: boolean;
  /** Milliseconds since 1970, on the runtime's clock. */
  now(): number;
  /** A number from 0 up to 1, from the runtime's source, which a test seeds. */
  random(): number;
  /** The activities that this entity is attached to. */
  activities(): ActivityContext[];
  /** Creates a null activity. It ends by itself once nothing refers to it. */
  createActivity(): ActivityContext;
  /** The activity that lasts as long as the service runs, or null once the service is stopping. */
  serviceActivity(): ActivityContext | null;
  /** The activity that has this name, or null. With `local`, even a replicated service looks on this node alone. */
  lookup(name: string, options?: { local?: boolean }): ActivityContext | null;
  /** Removes a name. It throws if the name is not bound. */
  unbind(name: string): void;
  /** The target of a reference, or null if it has gone. */
  resolve(ref: ActivityRef | null): ActivityContext | null;
  resolve(ref: EventRef | null): EventContext | null;
  /** For an entity of this tree, or of one that this transaction has acquired. */
  resolve<L>(ref: EntityRef<L> | null): SbbEntity<L> | null;
  /**
   * Waits for the lock of another tree, and holds it until the transaction ends. If the wait would close a cycle, this
   * transaction rolls back.
   */
  acquire<L>(ref: EntityRef<L> | null): Promise<SbbEntity<L> | null>;
  /** Cancels a timer. One that has fired or was cancelled is ignored. */
  cancelTimer(ref: TimerRef | null): void;
  /** After this many milliseconds, `onDeadline` runs and the entity is removed. Null lifts the deadline. */
  setDeadline(after: number | null): void;
  /** Makes the transaction roll back when the handler ends. It cannot be undone. */
  setRollbackOnly(): void;
}

/** When a timer fires: first `at` a time in milliseconds since 1970, or `after` some milliseconds from now. */
export type TimerOptions = ({ at: number; after?: never } | { after: number; at?: never }) & TickOptions;

/** How a timer goes on from its first tick, and what its ticks carry. */
interface TickOptions {
  /** Milliseconds between ticks. With none, the timer fires once. */
  period?: number;
  /** How many ticks a periodic timer has. The default, 0, stands for no end. */
  repetitions?: number;
  /** How long after its due time a tick counts as late. The default is 1,000 ms, or the period if that is shorter. */
  timeout?: number;
  /** Which late ticks fire: all, none, or the last of a run (the default). */
  preserveMissed?: "all" | "none" | "last";
  /** Comes back in the event. */
  tag?: string;
  address?: Address;
}

/** Who an event is about, and who may get it. */
export interface FireOptions {
  address?: Address;
  /** Only this service's SBBs get the event. */
  service?: ComponentId;
}

/** A stream of related events, and what entities keep on it. An omitted `entity` is the one whose code is running. */
export interface ActivityContext extends Diagnosed {
  readonly ref: ActivityRef;
  /** Whether its last event is on its way. */
  readonly ending: boolean;
  attach(entity?: SbbEntity): void;
  detach(entity?: SbbEntity): void;
  isAttached(entity?: SbbEntity): boolean;
  /** Hides these events on this activity from this entity, in place of those hidden so far. */
  setMask(events: readonly AnyEventType[] | null): void;
  getMask(): AnyEventType[];
  /** A copy of the attribute's value. */
  get<T>(attribute: Attribute<T>): T;
  set<T>(attribute: Attribute<T>, value: NoInfer<T>): void;
  /** Gives the activity a name that any service can look up. It throws if the name is taken. */
  bind(name: string): void;
  /** Sets a timer that fires `TimerFired` on this activity. */
  setTimer(options: TimerOptions): TimerRef;
  /** Queues an event when the transaction commits. */
  fire<E>(type: EventType<E>, payload: NoInfer<E>, options?: FireOptions): void;
  /** Ends a null activity. */
  end(): void;
  /** Ends a null activity after this many milliseconds, in place of any earlier such request. Null lifts it. */
  endAfter(delay: number | null): void;
}

/** An event that is being delivered. */
export interface EventContext {
  readonly ref: EventRef;
  readonly type: AnyEventType;
  readonly activity: ActivityContext;
  readonly address: Address | null;
  readonly suspended: boolean;
  /** The event as a handler of `type` gets it, or null if it is of another type. */
  as<E, P>(type: EventType<E, P>): E | null;
  /** Holds this event, and later ones on its activity, until `resume` or the timeout (10 s by default). */
  suspend(timeout?: number): void;
  resume(): void;
}

/** What `onRolledBack` is told. */
export interface Rollback {
  readonly error: RolledBackError;
  /** The event of the transaction, if it had one. */
  readonly event: EventContext | null;
  /** Whether the runtime was removing the entity. It is removed all the same. */
  readonly removing: boolean;
}

/** The children that an entity has through one relation. */
export interface ChildRelation<L> extends Iterable<SbbEntity<L>> {
  readonly size: number;
  /** Creates a child, which is attached to nothing. */
  create(): SbbEntity<L>;
  /** The oldest child, created now if there is none. */
  obtain(): SbbEntity<L>;
}
