import { type AdaptorActivity, type AdaptorSessions, type Address, defineEvent } from "ceratops";
import { bundledId } from "../../actors/definitions/component_id.ts";
import { messageOf } from "../../actors/errors.ts";
import { type Answer, type Outcome, refusal } from "./client/protocol.ts";
import type { Context, Progress, Reply, Stream } from "./context.ts";
import { type EventTypes, parsePayload } from "./event_types.ts";
import type { ConnectorProperties } from "./properties.ts";

/** Requests for one event that may wait at once. The oldest has been given up by its client. */
const MOST_WAITING = 8;
/** Milliseconds that an activity with no event yet gets for its first, once the entity is stopping. */
const FIRST_EVENT_GRACE = 1000;

/** The runtime restores an event with no `notify`. This one, which no service handles, follows it to tell of its end. */
export const Resumed = defineEvent({ id: bundledId("Connector.Resumed"), bind: (_: null) => null });

export interface Firing {
  readonly verb: "fire";
  readonly activity: string;
  /** It counts the activity's events from 1. */
  readonly number: number;
  /** The key of the event type. */
  readonly type: string;
  readonly payload: unknown;
  readonly address: Address | undefined;
}

/** What a client asks of an activity. It is plain data, so it can go to another node. */
export type Order = Firing | { readonly verb: "end"; readonly activity: string };

/** The activities that are on this node. Each takes its events by number, one at a time, and so each only once. */
export class Activities implements AdaptorSessions<Stream> {
  /** Begins each handle that this instance makes: the node's id, and what tells this instance from earlier ones. */
  readonly prefix: string;
  readonly #streams = new Set<Stream>();

  constructor(
    private readonly context: Context,
    private readonly types: EventTypes,
    private readonly properties: () => ConnectorProperties,
  ) {
    this.prefix = `${context.cluster?.nodeId ?? 0}-${this.#tag()}-`;
  }

  get count(): number {
    return this.#streams.size;
  }

  #tag(): string {
    return Math.floor(this.context.random() * 36 ** 10).toString(36);
  }

  create(): Answer {
    const { context } = this;
    const { MaxActivities, IdleTimeout } = this.properties();
    if (this.count >= MaxActivities) return refusal("busy", `The node has its MaxActivities of ${MaxActivities}`);
    const cause = context.refusal();
    if (cause !== null) return busy(cause);
    const handle = this.prefix + this.#tag() + this.#tag();
    const stream = this.#open(handle, { taken: 0, outcome: null, activeAt: 0 });
    context.startActivity(handle, stream);
    this.#touch(stream);
    return { activity: handle, idleTimeout: IdleTimeout };
  }

  #open(handle: string, progress: Progress): Stream {
    const { context } = this;
    const idle = context.createTimer(() => {
      if (isUnderWay(progress)) this.#touch(stream);
      else context.endActivity(context.findActivity(handle)!);
    });
    const confirmed = progress.taken - (isUnderWay(progress) ? 1 : 0);
    const stream: Stream = { progress, idle, waiting: [], confirmed };
    this.#streams.add(stream);
    return stream;
  }

  #touch({ idle }: Stream): void {
    idle.start(this.properties().IdleTimeout * 1000);
  }

  /** Returns false, and does not reply, if the activity is not here. */
  take(order: Order, reply: Reply): boolean {
    const activity = this.context.findActivity(order.activity);
    if (activity === null) return false;
    if (order.verb === "end") {
      this.context.endActivity(activity);
      this.#onceStored(activity, () => reply({}));
      return true;
    }
    const stream = activity.data;
    const { progress } = stream;
    const isRepeat = order.number === progress.taken;
    const refused = isRepeat ? null : this.#fire(activity, order);
    if (isRepeat) this.context.uses.usage.increment("repeats");
    this.#touch(stream);
    if (refused !== null) reply(refused);
    else if (stream.confirmed === order.number) reply({ outcome: progress.outcome! });
    else {
      stream.waiting = [...isRepeat ? stream.waiting.slice(1 - MOST_WAITING) : [], reply];
      // An outlet that is full drops what it is given.
      if (progress.outcome !== null) this.#confirm(activity);
    }
    return true;
  }

  /** Returns null if the event is on its way. */
  #fire(activity: AdaptorActivity<Stream>, { number, type: key, payload, address }: Firing): Answer | null {
    const { context } = this;
    const { progress } = activity.data;
    if (activity.ending) return refusal("ended", "The activity has ended");
    if (number !== progress.taken + 1) {
      return refusal("out-of-sequence", `The activity's next event is number ${progress.taken + 1}, not ${number}`);
    }
    if (isUnderWay(progress)) return refusal("busy", `Event ${progress.taken} of the activity is still under way`);
    const type = this.types.find(key);
    if (type === undefined) {
      return refusal(
        "unknown-event",
        `Cannot fire ${key}: it must be defined with defineConnectorEvent, and be handled by an active service that ` +
          `links to adaptor entity ${context.entity}`,
      );
    }
    const cause = context.refusal({ continuation: true });
    if (cause !== null) return busy(cause);
    try {
      payload = parsePayload(type, payload);
    } catch (error) {
      return refusal("invalid", `Cannot fire ${type.id.name}: ${messageOf(error)}`);
    }
    // An event that could expire in the queue might reach only some receivers. The check above keeps the queue's bound.
    context.fire(activity, type, payload, { address, essential: true, notify: true });
    context.uses.usage.increment("events");
    progress.taken = number;
    progress.outcome = null;
    return null;
  }

  /** The activity's last event has been to every receiver. */
  settle(activity: AdaptorActivity<Stream>, outcome: Outcome): void {
    const { progress } = activity.data;
    progress.outcome = outcome;
    progress.activeAt = this.context.now();
    this.#touch(activity.data);
    this.#confirm(activity);
  }

  #confirm(activity: AdaptorActivity<Stream>): void {
    const stream = activity.data;
    const { taken, outcome } = stream.progress;
    this.#onceStored(activity, () => {
      stream.confirmed = taken;
      if (stream.progress.taken === taken) {
        for (const reply of stream.waiting.splice(0)) reply({ outcome: outcome! });
      }
    });
  }

  #onceStored(activity: AdaptorActivity<Stream>, send: () => void): void {
    const outlet = this.context.outlet(activity);
    if (outlet === null) send();
    else outlet.send(send);
  }

  /** The others go on until their clients end them, as calls do. */
  stopping(): void {
    for (const { progress, idle } of this.#streams) if (progress.taken === 0) idle.start(FIRST_EVENT_GRACE);
  }

  covers(): boolean {
    return true;
  }

  save({ data }: AdaptorActivity<Stream>): Progress {
    return { ...data.progress };
  }

  restore(saved: unknown, { handle }: { readonly handle: string }): Stream {
    return this.#open(handle, { ...saved as Progress });
  }

  resume(activity: AdaptorActivity<Stream>): void {
    const { context } = this;
    const { progress, idle } = activity.data;
    // Counting afresh would keep an activity for ever if its session often moves.
    idle.start(Math.max(0, progress.activeAt + this.properties().IdleTimeout * 1000 - context.now()));
    if (isUnderWay(progress) && !activity.ending) {
      context.fire(activity, Resumed, null, { essential: true, notify: true });
    }
  }

  /** Until its first event is stored, a retry could find it neither here nor in the store. */
  canMove({ data }: AdaptorActivity<Stream>): boolean {
    return data.confirmed > 0 || data.progress.taken === 0;
  }

  /** It has ended, or gone to another node. */
  release({ data }: AdaptorActivity<Stream>): void {
    this.#streams.delete(data);
    data.idle.stop();
    if (!isUnderWay(data.progress)) return;
    for (const reply of data.waiting.splice(0)) reply(refusal("pending", "The activity has left this node"));
  }
}

function isUnderWay({ taken, outcome }: Progress): boolean {
  return taken > 0 && outcome === null;
}

function busy(cause: "inactive" | "overloaded"): Answer {
  return refusal("busy", cause === "inactive" ? "The adaptor entity is stopping" : "The node is overloaded");
}
