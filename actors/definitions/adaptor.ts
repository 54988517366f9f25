import { type Component, type ComponentId, identify } from "./component_id.ts";
import type { ActivityContext, FireOptions, TimerOptions } from "./context.ts";
import type { AnyEventType, EventType } from "./event.ts";
import type { Fields, ValuesOf } from "./field.ts";
import type { ActivityRef, TimerRef } from "./refs.ts";
import type { Alarms, Diagnosed, Tracer } from "./reporting.ts";
import { keepingSecrets } from "./secrets.ts";
import type { Resolved, Uses } from "./use.ts";

/** A transaction of something outside, such as a database, that can only commit in one step. */
export interface LastResource {
  /** For messages, such as "data source billing". */
  readonly name: string;
  /** Called once nothing else can fail. If it rejects, all rolls back. It must settle, since a tree waits for it. */
  commit(): Promise<void>;
  /** Called if the transaction rolls back, even after `commit`. */
  rollback(): void;
}

/** An SBB's call into an adaptor, and the transaction that it runs in. */
export interface Invocation {
  readonly service: ComponentId;
  /** The same object for every call in one transaction, for an adaptor to key what it has been asked so far. */
  readonly transaction: object;
  /**
   * Runs once the transaction has committed, and for a replicated service, has been stored. Effects run in the order
   * given. This is where an adaptor sends.
   */
  onCommit(effect: () => void): void;
  /**
   * As `onCommit`, but before a replicated transaction is stored, so that what the effect does to the adaptor's
   * activities is stored with it. The effect must send through `context.outlet`.
   */
  onApply(effect: () => void): void;
  onRollback(effect: () => void): void;
  /**
   * Makes an outside transaction part of this one, so that both commit or both roll back. A transaction can have one
   * such resource, and then cannot write to stored profiles. Giving the same one again does nothing.
   */
  join(resource: LastResource): void;
  /** An activity as the calling SBB sees it, or null if it has gone. */
  contextOf(activity: AdaptorActivity): ActivityContext | null;
}

/** An activity as its adaptor sees it, with the adaptor's own `data`. */
export interface AdaptorActivity<D = unknown> extends Diagnosed {
  readonly ref: ActivityRef;
  readonly handle: string;
  readonly data: D;
  /** Whether it has been ended, and so takes no more events. */
  readonly ending: boolean;
}

/** Options of a new activity. */
export interface ActivityOptions {
  /**
   * It carries on work that was accepted earlier, as a BYE does. It is let in while the adaptor is stopping, and under
   * overload until the queue is full.
   */
  continuation?: boolean;
  /** An SBB asked for it. It exists only if that transaction commits, and counts as a continuation. */
  within?: Invocation;
  /** Milliseconds that the work waited before the adaptor read it, as in a socket. It counts toward overload. */
  waited?: number;
}

/** Options of an event that an adaptor fires. */
export interface AdaptorFireOptions extends FireOptions {
  /** Asks for `eventProcessed` or `eventFailed`, and then `eventUnreferenced`. */
  notify?: boolean;
  /** Exempts it from the queue's limits. This is for an event that an activity has few of, such as its outcome. */
  essential?: boolean;
  /** Queues it only if that transaction commits. */
  within?: Invocation;
}

/** Why an event was not delivered. */
export type EventFailure = "queue-full" | "queue-timeout" | "rolled-back" | "other";

/** An event that an adaptor fired. */
export interface FiredEvent<D = unknown> {
  readonly activity: AdaptorActivity<D>;
  readonly type: AnyEventType;
  readonly payload: unknown;
  /** Whether any handler ran. */
  readonly handled: boolean;
  /** Whether the transaction of any handler rolled back. */
  readonly rolledBack: boolean;
}

/** A reusable timer on the runtime's wheel, for an adaptor's protocol. */
export interface AdaptorTimer {
  /** Starts it, or moves it. */
  start(delay: number): void;
  stop(): void;
}

/** The way out for what depends on a replicated session. */
export interface Outlet {
  /**
   * Runs the action once the session is stored, as it stands when the code that is running now has ended. Actions run
   * in the order given. If the session turns out to be another node's, or 1,000 actions wait already, it is dropped.
   */
  send(action: () => void): void;
}

/** The other nodes, as one adaptor entity reaches the entity of the same name on each. Messages are plain data. */
export interface AdaptorCluster {
  readonly nodeId: number;
  /** The ids of the members that run services, this node included. */
  nodes(): number[];
  /** Whether the node with this id is a member. */
  isLive(node: number): boolean;
  /** Gives a message to `received` on a node. Like a datagram, it may be lost. */
  send(node: number, message: unknown): void;
  /**
   * Gives a message to `received` on the node that has the activity with this handle, adopting its session here if its
   * node is dead. `home` is the node to try first, where an activity that is not replicated is found too. Messages for
   * one handle arrive in order, and at least once. It resolves false if there is no such activity, and rejects if that
   * cannot be found out within 8 s.
   */
  route(handle: string, message: unknown, options?: { home?: number }): Promise<boolean>;
}

/** How an adaptor's activities become part of replicated sessions. Their handles must be unique in the cluster. */
export interface AdaptorSessions<D = unknown> {
  /** Whether the activity can go on without this node. It is asked when a replicated service first uses it. */
  covers(activity: AdaptorActivity<D>): boolean;
  /** Plain data for `restore`. It is asked for after each event and each use of an outlet, and stored if it differs. */
  save(activity: AdaptorActivity<D>): unknown;
  /** The activity's `data` on a new node. `interrupted` means that what the old node was sending may not have left. */
  restore(saved: unknown, about: { readonly handle: string; readonly interrupted: boolean }): D;
  /** The whole session is back, so the activity can take events, and its timers can run again. */
  resume?(activity: AdaptorActivity<D>): void;
  /** Whether nothing is under way that a move would disturb. By default, nothing is. */
  canMove?(activity: AdaptorActivity<D>): boolean;
  /** It has gone to another node. Forget it, and tell its peer nothing. `activityEnded` is not called. */
  release?(activity: AdaptorActivity<D>): void;
}

/** What the runtime gives an adaptor entity whose activities carry `D` and whose dependencies are `U`. */
export interface AdaptorContext<D = unknown, U = unknown> {
  readonly entity: string;
  readonly trace: Tracer;
  readonly alarms: Alarms;
  /** For reading, from `activate` on. To write, use `transact`. */
  readonly uses: U;
  /** Whether events are coming faster than they are delivered. An adaptor that can leave its input unread should. */
  readonly backlogged: boolean;
  /** Null in a runtime that stores no sessions. */
  readonly cluster: AdaptorCluster | null;
  now(): number;
  random(): number;
  /**
   * The outlet of the activity's session, or if it has none, that of the transaction whose `onApply` effect is running.
   * It is null if neither is replicated, and then nothing need wait. It can be kept, and outlasts the activity.
   */
  outlet(activity?: AdaptorActivity<D> | null): Outlet | null;
  /** Whether an event of this type is initial for any running service. */
  startsServices(type: AnyEventType): boolean;
  /** Why `startActivity` would throw at this moment, or null if it would not. */
  refusal(options?: ActivityOptions): "inactive" | "overloaded" | null;
  /** Starts an activity under a handle that no other activity of this entity has. */
  startActivity<T extends D>(handle: string, data: T, options?: ActivityOptions): AdaptorActivity<T>;
  findActivity(handle: string): AdaptorActivity<D> | null;
  /** Queues an event. It returns false if the queue is full, and throws if the activity has been ended. */
  fire<E, P>(
    activity: AdaptorActivity<D>,
    type: EventType<E, P>,
    payload: NoInfer<P>,
    options?: AdaptorFireOptions,
  ): boolean;
  /** Ends an activity, after the events that were fired on it. A second call does nothing. */
  endActivity(activity: AdaptorActivity<D>): void;
  /** Holds the activity's events until the invocation's transaction has committed or rolled back. */
  suspendActivity(activity: AdaptorActivity<D>, until: Invocation): void;
  /** Sets a timer that fires `TimerFired` on the activity. */
  setTimer(activity: AdaptorActivity<D>, options: TimerOptions): TimerRef;
  cancelTimer(ref: TimerRef): void;
  /** A timer that calls back. Those still running are dropped when the entity becomes inactive. */
  createTimer(callback: () => void): AdaptorTimer;
  /** Runs `work` in a transaction of its own, and resolves once that has committed. */
  transact<T>(work: (uses: U) => T): Promise<T>;
  /** Reports that the adaptor cannot go on. Its activities are ended, and it is restarted with back-off. */
  crash(error: unknown): void;
}

/** What an adaptor hears when a service changes state. */
export interface ServiceNotice {
  readonly service: ComponentId;
  readonly state: "active" | "stopping" | "inactive";
  /** The events that its SBBs handle. */
  readonly events: readonly AnyEventType[];
}

/**
 * A running adaptor with provider `P` and properties `C`. The calls come in this order: `configure`, then any number of
 * rounds of `activate`, `stopping` and `deactivate`, then `unconfigure` and `dispose`.
 */
export interface Adaptor<P = unknown, C = unknown, D = unknown> {
  /** What an SBB gets from its link. */
  provider(invocation: Invocation): P;
  configure?(properties: C): void;
  /** If it is absent, new properties reach an active entity only when it is next activated. */
  reconfigure?(properties: C): void | Promise<void>;
  /** If it throws, `deactivate` is called to clean up, and it is tried again with back-off. */
  activate?(): void | Promise<void>;
  /** No new activity is let in. Those that exist should be brought to an end. */
  stopping?(): void;
  /** The last activity has ended. */
  deactivate?(): void | Promise<void>;
  unconfigure?(): void;
  dispose?(): void;
  /** For services that link to this entity, or handle one of the adaptor's `events`. */
  serviceChanged?(notice: ServiceNotice): void;
  /** Delivery was attempted, whatever the handlers made of it. */
  eventProcessed?(event: FiredEvent<D>): void;
  eventFailed?(event: FiredEvent<D>, reason: EventFailure): void;
  eventUnreferenced?(event: FiredEvent<D>): void;
  activityEnded?(activity: AdaptorActivity<D>): void;
  /** The activity has no attachment, timer, name or event left. Whether to end it is the adaptor's choice. */
  activityUnreferenced?(activity: AdaptorActivity<D>): void;
  /** The activity has been idle for long: end it if it is dead. If this is absent, the runtime ends it. */
  queryLiveness?(activity: AdaptorActivity<D>): void;
  /** One line that tells an operator what the activity is. Anyone with the role view can read it. */
  describeActivity?(activity: AdaptorActivity<D>): string;
  /** If it is absent, the adaptor's activities end with their node. */
  readonly sessions?: AdaptorSessions<D>;
  /** A message from `cluster.send` or `cluster.route`, with the id of the node that it came from. */
  received?(message: unknown, from: number): void;
  /** What it is doing on this node, as plain JSON. Anyone with the role view can read it, in any state of the entity. */
  status?(): Readonly<Record<string, unknown>>;
}

/** What services link to: a provider `P` that one or more adaptors offer. */
export interface AdaptorType<P = unknown> extends Component {
  /** For the compiler alone. */
  readonly "~provider"?: P;
}

/** A resource adaptor with provider `P` and properties `C`. It is also an adaptor type. */
export interface AdaptorDefinition<P = unknown, C = unknown> extends AdaptorType<P> {
  readonly type: AdaptorType<P> | null;
  readonly properties: Fields;
  readonly uses: Uses;
  readonly events: readonly AnyEventType[];
  readonly stopsLast: boolean;
  verify(properties: C): void;
  create(context: AdaptorContext): Adaptor<P, C>;
}

/** What `defineAdaptor` takes. */
export interface AdaptorOptions<P, F extends Fields, U extends Uses, D> {
  id: ComponentId;
  /** A type that it shares with other adaptors. */
  type?: AdaptorType<P>;
  properties?: F;
  uses?: U;
  /** The events that it fires. */
  events?: readonly AnyEventType[];
  /** Whether a runtime that stops keeps it active until the last handler has run. It suits one that only takes output. */
  stopsLast?: boolean;
  /** Refuses a set of properties, for a new entity or an update, by throwing. */
  verify?(properties: ValuesOf<F>): void;
  create(context: AdaptorContext<D, Resolved<U>>): Adaptor<P, ValuesOf<F>, D>;
}

/** Defines a provider that several adaptors can offer, so that a service works with any of them. */
export function defineAdaptorType<P>(definition: { id: ComponentId }): AdaptorType<P> {
  return identify("an adaptor type", definition.id);
}

/** Defines a resource adaptor: the bridge between something outside and the activities and events inside. */
export function defineAdaptor<
  P,
  F extends Fields = Record<never, never>,
  U extends Uses = Record<never, never>,
  D = unknown,
>(options: AdaptorOptions<P, F, U, D>): AdaptorDefinition<P, ValuesOf<F>> {
  return {
    ...identify("an adaptor", options.id),
    type: options.type ?? null,
    properties: options.properties ?? {},
    uses: options.uses ?? {},
    events: options.events ?? [],
    stopsLast: options.stopsLast ?? false,
    verify: (properties) => keepingSecrets(options.properties ?? {}, properties, () => options.verify?.(properties)),
    create: (context) => options.create(context as AdaptorContext<D, Resolved<U>>),
  };
}
