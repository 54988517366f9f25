import type { AdaptorContext, AdaptorTimer } from "../../actors/definitions/adaptor.ts";
import type { AlarmLevel } from "../../actors/definitions/reporting.ts";
import { messageOf } from "../../actors/errors.ts";

export interface ReconnectionOptions {
  /** Active from an attempt that fails until one that succeeds. */
  readonly alarm: { readonly type: string; readonly instance?: string; readonly level: AlarmLevel };
  /** One attempt, which must settle. The signal aborts when its outcome is no longer wanted. */
  connect(signal: AbortSignal): Promise<void>;
  /** Milliseconds until the next attempt, after this many have failed in a row. By default, 100 doubling up to 2,000. */
  delay?(failures: number): number;
  /** The alarm's message, with no secret in it. By default, the error's. */
  message?(error: unknown): string;
}

const FIRST_DELAY = 100;
const LONGEST_DELAY = 2000;

/** Tries to reach a server until it answers, with an alarm for as long as it does not. */
export class Reconnection {
  /** It is `connecting` until an attempt has had its outcome, and `down` from a failure until a success. */
  state: "stopped" | "connecting" | "up" | "down" = "stopped";
  /** Why it is down. */
  failure: unknown = null;
  readonly #timer: AdaptorTimer;
  #attempt: AbortController | null = null;
  #alarm: string | null = null;
  #failures = 0;

  constructor(
    private readonly context: Pick<AdaptorContext, "alarms" | "trace" | "createTimer">,
    private readonly options: ReconnectionOptions,
  ) {
    this.#timer = context.createTimer(() => void this.#try());
  }

  /** Makes an attempt now, in place of any that is under way, and resolves with its outcome. Failed, it goes on trying. */
  start(): Promise<boolean> {
    if (this.state !== "down") this.state = "connecting";
    return this.#try();
  }

  /** Says that the server may have gone. An attempt finds out, so one broken connection raises no alarm. */
  suspect(): void {
    if (this.state === "up") void this.start();
  }

  /** Gives up, and clears the alarm. */
  stop(): void {
    this.#cancel();
    this.#enter("stopped");
  }

  async #try(): Promise<boolean> {
    this.#cancel();
    const { signal } = this.#attempt = new AbortController();
    try {
      await this.options.connect(signal);
    } catch (error) {
      if (!signal.aborted) this.#failed(error);
      return false;
    }
    if (signal.aborted) return false;
    this.#attempt = null;
    if (this.state === "down") this.context.trace.info("Connected after {} failed attempts", this.#failures);
    this.#enter("up");
    return true;
  }

  #failed(error: unknown): void {
    const { alarm, delay, message = messageOf } = this.options;
    this.#attempt = null;
    this.state = "down";
    this.failure = error;
    this.#failures++;
    this.#alarm = this.context.alarms.raise({ ...alarm, message: message(error) });
    this.#timer.start(delay?.(this.#failures) ?? Math.min(FIRST_DELAY * 2 ** (this.#failures - 1), LONGEST_DELAY));
  }

  #cancel(): void {
    this.#timer.stop();
    this.#attempt?.abort();
    this.#attempt = null;
  }

  #enter(state: "stopped" | "up"): void {
    if (this.#alarm !== null) this.context.alarms.clear(this.#alarm);
    this.state = state;
    this.#alarm = this.failure = null;
    this.#failures = 0;
  }
}
