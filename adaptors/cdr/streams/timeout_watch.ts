import type { AdaptorTimer } from "../../../actors/definitions/adaptor.ts";
import { CdrWriteError } from "../api.ts";
import type { Backlog } from "./backlog.ts";
import type { StreamParts } from "./stream_parts.ts";

/** Holds a writer to its `WriteTimeout`, with one timer for all its records. */
export class TimeoutWatch {
  /** Whether a write has timed out within the last two timeouts, or is still overdue. */
  late = false;
  readonly #timeout: number;
  readonly #deadline: AdaptorTimer;
  readonly #calm: AdaptorTimer;
  /** When the writer last came out of a pause. The time that records spent in that is not the disk's slowness. */
  #from = 0;

  constructor(private readonly parts: StreamParts, private readonly backlog: Backlog, private readonly about: string) {
    this.#timeout = parts.settings.attributes.WriteTimeout;
    this.#deadline = parts.context.createTimer(() => this.#expire());
    this.#calm = parts.context.createTimer(() => this.#clear());
  }

  /** Call it when the backlog has a new oldest record, or none. */
  follow(): void {
    if (this.#timeout === 0) return;
    if (this.backlog.size === 0) this.#deadline.stop();
    else this.#await(Math.max(this.backlog.entries[0].since, this.#from));
  }

  pause(): void {
    this.#deadline.stop();
  }

  resume(): void {
    this.#from = this.parts.context.now();
    this.follow();
  }

  stop(): void {
    this.#deadline.stop();
    this.#calm.stop();
    this.#clear();
  }

  #await(since: number): void {
    // The bounds keep a step of the wall clock from making the wait endless.
    const waited = Math.min(Math.max(this.parts.context.now() - since, 0), this.#timeout);
    this.#deadline.start(this.#timeout - waited);
  }

  #expire(): void {
    const { context, reports, settings } = this.parts;
    const message = `Stream ${settings.name} has not written a CDR to ${settings.directory} within ${this.#timeout} ms`;
    const overdue = Math.max(context.now() - this.#timeout, this.backlog.entries[0]?.since ?? 0);
    const next = this.backlog.expire(overdue, new CdrWriteError("timeout", message));
    this.late = true;
    reports.raise("writeTimeout", this.about, message);
    this.#calm.start(2 * this.#timeout);
    this.#await(next ?? context.now());
  }

  #clear(): void {
    this.late = false;
    this.parts.reports.clear("writeTimeout", this.about);
  }
}
