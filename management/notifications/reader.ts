import { CeratopsError } from "../../actors/errors.ts";
import type { Notification, NotificationKind } from "./notification.ts";
import type { Notifications } from "./notifications.ts";
import type { Remark, StreamFormat } from "./stream_formats.ts";

export const MOST_READERS = 32;
/** Characters of new notifications that may wait for one reader. */
export const READER_LIMIT = 2_000_000;
/** Milliseconds between keep-alives, at each of which the login is checked again. */
export const KEEP_ALIVE = 10_000;
/** Notifications in one chunk, so that a long replay holds up no call. */
const CHUNK = 100;

export const ENDINGS = {
  slow: "The stream was read too slowly, and has been dropped",
  login: "The login is no longer accepted",
  stopped: "The node has stopped",
};

const encoder = new TextEncoder();

export interface ReaderOptions {
  readonly kinds: readonly NotificationKind[];
  /** The id of the last notification that the client has, or `start` for all that are kept. */
  readonly after: string | undefined;
  /** Whether it goes on after those that are kept. */
  readonly follow: boolean;
  readonly format: StreamFormat;
  /** Aborted if the client goes away. */
  readonly signal: AbortSignal;
  allowed(): Promise<boolean>;
}

export function checkRoom(hub: Notifications): void {
  if (hub.readers.size < MOST_READERS) return;
  throw new CeratopsError(
    "overloaded",
    `Cannot stream notifications: the node has ${MOST_READERS} readers, the most allowed. Close one, and retry`,
  );
}

/** The notifications that follow an id, and what a reader must first be told of those that it has missed. */
export function resumption(
  hub: Notifications,
  after: string,
  kinds: readonly NotificationKind[],
): { remarks: Remark[]; kept: Notification[] } {
  const [, run, serial] = /^([0-9a-f]{8})-(\d{1,15})$/.exec(after) ?? [];
  if (after !== "start" && (run === undefined || (run === hub.run && Number(serial) > hub.serial))) {
    throw new CeratopsError(
      "invalid",
      `Cannot resume after ${JSON.stringify(after.slice(0, 64))}: it is not the id of a notification, or start`,
    );
  }
  const remarks: Remark[] = [];
  if (run !== undefined && run !== hub.run) {
    const message = "That id is of another run of the node. What follows begins at this one's start";
    remarks.push({ kind: "restart", message });
  }
  const { kept, gaps } = hub.backlog.after(run === hub.run ? Number(serial) : 0, kinds);
  if (gaps.length > 0) {
    remarks.push({ kind: "gap", kinds: gaps, message: `Older notifications are no longer kept: ${gaps.join(", ")}` });
  }
  return { remarks, kept };
}

/** One client's stream of notifications. Publishing only adds to its queue, so it holds nothing up. */
export class Reader {
  readonly body: ReadableStream<Uint8Array>;
  /** These three are sent in this order. The replay is written out only as it is read. */
  #preface = "";
  #replay: Notification[] = [];
  #pending = "";
  #over = false;
  #cancelled = false;
  #wake: (() => void) | null = null;
  #cancelTimer: (() => void) | null = null;
  readonly #unsubscribe: () => void;

  constructor(private readonly hub: Notifications, private readonly options: ReaderOptions) {
    checkRoom(hub);
    const { after, follow, format, kinds, signal } = options;
    if (after !== undefined) this.#resume(after);
    this.#pending = format.position(this.#idOf(hub.serial));
    this.body = new ReadableStream<Uint8Array>({
      pull: (controller) => this.#pull(controller),
      cancel: () => {
        this.#cancelled = true;
        this.#finish();
      },
    }, { highWaterMark: 0 });
    hub.readers.add(this);
    this.#unsubscribe = hub.subscribe((each) => {
      if (kinds.includes(each.kind)) this.#send(format.notification(each, this.#idOf(each.serial)));
    });
    this.#arm();
    signal.addEventListener("abort", () => this.#finish(), { once: true });
    if (!follow || signal.aborted) this.#finish();
    else if (hub.stopped) this.end("stopped");
  }

  end(reason: keyof typeof ENDINGS): void {
    if (this.#over) return;
    // What was not sent is let go. The client's last id is still right, so it can resume.
    if (reason !== "stopped") [this.#replay, this.#pending] = [[], ""];
    this.#pending += this.options.format.remark({ kind: "end", reason, message: ENDINGS[reason] });
    this.#finish();
  }

  #idOf(serial: number): string {
    return `${this.hub.run}-${serial}`;
  }

  #resume(after: string): void {
    const { remarks, kept } = resumption(this.hub, after, this.options.kinds);
    this.#preface = remarks.map(this.options.format.remark).join("");
    this.#replay = kept;
  }

  #send(text: string): void {
    if (this.#pending.length > READER_LIMIT) return this.end("slow");
    this.#pending += text;
    this.#wake?.();
  }

  async #pull(controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> {
    const { clock } = this.hub.node;
    if (this.#replay.length > 0) await new Promise<void>((resolve) => clock.afterIo(resolve));
    let text = this.#take();
    while (text === "" && !this.#over) {
      await new Promise<void>((resolve) => this.#wake = resolve);
      this.#wake = null;
      text = this.#take();
    }
    if (this.#cancelled) return;
    if (text === "") controller.close();
    else controller.enqueue(encoder.encode(text));
  }

  #take(): string {
    const { format } = this.options;
    const replayed = this.#replay.splice(0, CHUNK).map((each) => format.notification(each, this.#idOf(each.serial)));
    const text = this.#preface + replayed.join("") + (this.#replay.length === 0 ? this.#pending : "");
    this.#preface = "";
    if (this.#replay.length === 0) this.#pending = "";
    return text;
  }

  #arm(): void {
    const { clock } = this.hub.node;
    this.#cancelTimer = clock.wakeAt(clock.elapsed() + KEEP_ALIVE, async () => {
      if (!await this.options.allowed()) this.end("login");
      if (this.#over) return;
      this.#arm();
      this.#send(this.options.format.keepAlive);
    });
  }

  #finish(): void {
    this.#over = true;
    this.hub.readers.delete(this);
    this.#unsubscribe();
    this.#cancelTimer?.();
    this.#wake?.();
  }
}
