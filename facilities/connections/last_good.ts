import type { AdaptorContext } from "../../actors/definitions/adaptor.ts";
import { messageOf } from "../../actors/errors.ts";

const MISCONFIGURED = "adaptor.misconfigured";
const UPDATE_FAILED = "adaptor.update-failed";

/**
 * What an adaptor has made of its settings, such as a pool of connections. A new one is made whole before it takes the
 * place of the old, so settings that do not work change nothing. Changes take effect in the order of their calls.
 */
export class LastGood<T> {
  /** Null until one has been made, and after `clear`. */
  current: T | null = null;
  #queue: Promise<unknown> = Promise.resolve();
  #clearings = 0;

  /** `retire` is given each one that goes out of use. */
  constructor(
    private readonly context: Pick<AdaptorContext, "entity" | "alarms">,
    private readonly retire: (old: T) => void = () => {},
  ) {}

  /** For `reconfigure`, where the operator is told: it rejects with what `make` threw. */
  replace(make: () => T | Promise<T>): Promise<void> {
    const clearings = this.#clearings;
    const done = this.#queue.then(async () => {
      if (clearings !== this.#clearings) return;
      const made = await make();
      if (clearings === this.#clearings) this.#take(made);
      else this.retire(made);
    });
    this.#queue = done.catch(() => {});
    return done;
  }

  /** For settings that nobody waits on, such as profiles: a failure is an alarm, until a later change succeeds. */
  async reload(make: () => T | Promise<T>): Promise<void> {
    const clearings = this.#clearings;
    try {
      await this.replace(make);
    } catch (error) {
      if (clearings === this.#clearings) this.#raise(messageOf(error));
    }
  }

  /** For `deactivate`. It retires the current one and any that is being made, and clears the alarms. */
  clear(): void {
    this.#clearings++;
    this.#take(null);
  }

  #take(next: T | null): void {
    const old = this.current;
    this.current = next;
    this.#clearAlarms();
    if (old !== null && old !== next) this.retire(old);
  }

  #raise(cause: string): void {
    const { alarms, entity } = this.context;
    // An alarm that is active would keep the message of an earlier cause.
    this.#clearAlarms();
    if (this.current === null) {
      const message = `Adaptor entity ${entity} has no valid settings, and does no work: ${cause}`;
      alarms.raise({ type: MISCONFIGURED, level: "critical", message });
    } else {
      const message = `Adaptor entity ${entity} keeps its last valid settings: ${cause}`;
      alarms.raise({ type: UPDATE_FAILED, level: "minor", message });
    }
  }

  #clearAlarms(): void {
    this.context.alarms.clearAll(MISCONFIGURED);
    this.context.alarms.clearAll(UPDATE_FAILED);
  }
}
