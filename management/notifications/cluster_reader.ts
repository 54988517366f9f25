import { Waits } from "../../facilities/cluster/waiting.ts";
import { definePart, type Site } from "../cluster/part.ts";
import { readPlaces, writePlaces } from "../cluster/places.ts";
import type { Notification, NotificationKind } from "./notification.ts";
import { checkRoom, ENDINGS, KEEP_ALIVE, type ReaderOptions, resumption } from "./reader.ts";
import type { Remark } from "./stream_formats.ts";

/** Milliseconds between two questions to a node that had nothing more. */
const PERIOD = 200;
/** Notifications in one answer. */
const BATCH = 200;
/** The place of a reader that wants only what is still to come. */
const NOW = "now";

interface Batch {
  readonly run: string;
  readonly remarks: Remark[];
  readonly notifications: Notification[];
  /** The serial to go on after. */
  readonly serial: number;
  readonly more: boolean;
}

const batchAfter = definePart(
  "notificationsAfter",
  (
    { after, kinds }: { after: string; kinds: readonly NotificationKind[] },
    { node: { notifications: hub } },
  ): Batch => {
    const { run, serial } = hub;
    if (after === NOW || after === `${run}-${serial}`) {
      return { run, remarks: [], notifications: [], serial, more: false };
    }
    const { remarks, kept } = resumption(hub, after, kinds);
    const more = kept.length > BATCH;
    return { run, remarks, notifications: kept.slice(0, BATCH), serial: more ? kept[BATCH - 1].serial : serial, more };
  },
);

const encoder = new TextEncoder();

/**
 * One client's stream of the notifications of several nodes. It asks each for what follows the client's place in its
 * backlog, so no node keeps anything for it, and a client that is slow gets a gap.
 */
export class ClusterReader {
  readonly body: ReadableStream<Uint8Array>;
  /** By node. A node that has none is read from its start, as one that has joined since. */
  readonly #places: Map<number, string>;
  readonly #asking = new Set<number>();
  /** The nodes that have more at once, and those that did not answer when they were last asked. */
  readonly #behind: Set<number>;
  readonly #silent = new Set<number>();
  readonly #waits: Waits;
  #text = "";
  #over = false;
  #cancelled = false;
  #nextRound = 0;
  #nextCheck: number;

  /** With no `ids`, it follows whichever nodes are live. */
  constructor(
    private readonly site: Site,
    private readonly ids: readonly number[] | undefined,
    private readonly options: ReaderOptions,
  ) {
    const { notifications: hub, clock } = site.node;
    const { after, signal } = options;
    checkRoom(hub);
    this.#places = after === undefined
      ? new Map(this.#nodes.map((id) => [id, NOW]))
      : after === "start"
      ? new Map()
      : readPlaces(after);
    this.#behind = new Set(this.#nodes);
    this.#waits = new Waits(clock);
    this.#nextCheck = clock.elapsed() + KEEP_ALIVE;
    this.body = new ReadableStream<Uint8Array>({
      pull: (controller) => this.#pull(controller),
      cancel: () => {
        this.#cancelled = true;
        this.#finish();
      },
    }, { highWaterMark: 0 });
    hub.readers.add(this);
    signal.addEventListener("abort", () => this.#finish(), { once: true });
    if (signal.aborted) this.#finish();
    else if (hub.stopped) this.end("stopped");
    this.#askAll();
  }

  end(reason: keyof typeof ENDINGS): void {
    if (this.#over) return;
    this.#text += this.options.format.remark({ kind: "end", reason, message: ENDINGS[reason] });
    this.#finish();
  }

  get #nodes(): readonly number[] {
    return this.ids ?? this.site.node.peers.workers;
  }

  #askAll(): void {
    const now = this.site.node.clock.elapsed();
    if (this.options.follow && now >= this.#nextRound) {
      this.#nextRound = now + PERIOD;
      for (const id of this.#nodes) this.#behind.add(id);
    }
    for (const id of this.#behind) if (!this.#over && !this.#asking.has(id)) void this.#ask(id);
  }

  async #ask(id: number): Promise<void> {
    const { site, options: { kinds, format } } = this;
    this.#asking.add(id);
    const outcome = await site.node.peers.run(id, batchAfter, { after: this.#places.get(id) ?? "start", kinds }, site);
    this.#asking.delete(id);
    this.#behind.delete(id);
    if (this.#over) return;
    if ("value" in outcome) this.#take(id, outcome.value);
    else if (!this.#silent.has(id)) {
      this.#silent.add(id);
      const reason = "silence" in outcome ? outcome.silence : outcome.refusal.message;
      this.#text += format.remark({
        kind: "unanswered",
        node: id,
        message: `Node ${id} is left out for now: ${reason}`,
      });
    }
    this.#waits.wake();
  }

  #take(id: number, { run, remarks, notifications, serial, more }: Batch): void {
    const { format } = this.options;
    const moveTo = (serial: number): string => writePlaces(this.#places.set(id, `${run}-${serial}`));
    const before = this.#places.get(id);
    this.#silent.delete(id);
    for (const each of remarks) {
      this.#text += format.remark({ ...each, node: id, message: `Node ${id}: ${each.message}` });
    }
    for (const each of notifications) this.#text += format.notification(each, moveTo(each.serial), true);
    const position = moveTo(serial);
    if (before === NOW) this.#text += format.position(position);
    if (more) this.#behind.add(id);
  }

  async #pull(controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> {
    const { clock } = this.site.node;
    const { follow, format } = this.options;
    while (!this.#over) {
      if (clock.elapsed() >= this.#nextCheck) {
        this.#nextCheck = clock.elapsed() + KEEP_ALIVE;
        if (await this.options.allowed()) this.#text += format.keepAlive;
        else this.end("login");
      }
      if (this.#text !== "" || this.#over) break;
      this.#askAll();
      if (!follow && this.#behind.size === 0) this.#finish();
      else await this.#waits.pause(follow ? Math.max(this.#nextRound - clock.elapsed(), 1) : PERIOD);
    }
    if (this.#cancelled) return;
    if (this.#text === "") controller.close();
    else controller.enqueue(encoder.encode(this.#text));
    this.#text = "";
  }

  #finish(): void {
    this.#over = true;
    this.site.node.notifications.readers.delete(this);
    this.#waits.wake();
  }
}
