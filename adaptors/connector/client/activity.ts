import { ConnectorError } from "./connector_error.ts";
import type { Call, Failover } from "./failover.ts";
import type { Outcome } from "./protocol.ts";

const MOST_QUEUED = 10_000;

/** The id of an event type. */
export interface EventTypeId {
  readonly name: string;
  readonly vendor: string;
  readonly version: string;
}

/** A stream of related events. Its calls are made one at a time, in order. `await using` ends it. */
export interface ConnectorActivity extends AsyncDisposable {
  /**
   * Fires an event, whose payload is JSON and whose address is like `E.164:1111`. It resolves once every receiver has
   * had the event, and what replicated services made of it is stored.
   */
  fire(type: EventTypeId, payload?: unknown, options?: { address?: string }): Promise<Outcome>;
  /** Ends it, after the events that were fired. It also resolves if the activity has ended already. */
  end(): Promise<void>;
}

/** The activity at a node is created with the first event, so one that has none costs nothing. */
export class RemoteActivity implements ConnectorActivity {
  readonly #failover: Failover;
  #remote: { readonly path: string; readonly idleAt: number } | null = null;
  #node: string | null = null;
  #acknowledged = 0;
  /** The failure after which the number of the next event cannot be known. */
  #broken: ConnectorError | null = null;
  #ended = false;
  #queue: Promise<unknown> = Promise.resolve();
  #queued = 0;

  constructor(failover: Failover) {
    this.#failover = failover;
  }

  async fire(type: EventTypeId, payload?: unknown, options: { address?: string } = {}): Promise<Outcome> {
    if (this.#ended) throw new ConnectorError("ended", "Cannot fire an event: the activity has been ended");
    if (this.#queued >= MOST_QUEUED) {
      throw new ConnectorError("unavailable", `Cannot fire an event: ${MOST_QUEUED} wait on this activity already`);
    }
    const body = jsonOf({ type, payload, address: options.address });
    return await this.#inTurn(async (call) => {
      if (this.#broken !== null) {
        const { code, message } = this.#broken;
        throw new ConnectorError(code, `Cannot fire an event, since an earlier one failed: ${message}`);
      }
      try {
        return await this.#deliver(call, body);
      } catch (error) {
        if (error instanceof ConnectorError && error.inDoubt) this.#broken = error;
        throw error;
      }
    });
  }

  async #deliver(call: Call, body: string): Promise<Outcome> {
    const failover = this.#failover;
    while (true) {
      const { path, idleAt } = this.#remote ??= await this.#create(call);
      try {
        const number = this.#acknowledged + 1;
        const { outcome } = await failover.send(call, { method: "PUT", path: `${path}/events/${number}`, body });
        this.#acknowledged = number;
        return outcome!;
      } catch (error) {
        // Nothing of a lost activity was stored, unless it has had the time to be taken over and then to end as idle.
        if (!(error instanceof ConnectorError && error.code === "lost" && failover.timing.now() < idleAt)) throw error;
        this.#remote = null;
      }
    }
  }

  async #create(call: Call): Promise<{ path: string; idleAt: number }> {
    const askedAt = this.#failover.timing.now();
    const { activity, idleTimeout } = await this.#failover.send(call, { method: "POST", path: "/activities" });
    return { path: `/activities/${encodeURIComponent(activity!)}`, idleAt: askedAt + idleTimeout! * 1000 };
  }

  end(): Promise<void> {
    this.#ended = true;
    return this.#inTurn(async (call) => {
      if (this.#remote !== null) await this.#failover.send(call, { method: "DELETE", path: this.#remote.path });
      this.#remote = null;
    });
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.end();
  }

  #inTurn<T>(work: (call: Call) => Promise<T>): Promise<T> {
    this.#queued++;
    const done = this.#queue.then(async () => {
      const call = this.#failover.begin(this.#node);
      try {
        return await work(call);
      } finally {
        this.#node = call.node;
        this.#queued--;
      }
    });
    this.#queue = done.catch(() => {});
    return done;
  }
}

/** Refuses what `JSON.stringify` would turn into something else without a word. */
function jsonOf(event: object): string {
  const check = (key: string, value: unknown): unknown => {
    const fits = typeof value === "object"
      ? value === null || Array.isArray(value) || Object.prototype.toString.call(value) === "[object Object]"
      : value === undefined || typeof value === "string" || typeof value === "boolean" || Number.isFinite(value);
    if (!fits) throw new Error(`the value of ${JSON.stringify(key)} is not JSON`);
    return value;
  };
  try {
    return JSON.stringify(event, check);
  } catch (cause) {
    throw new ConnectorError("invalid", `Cannot fire an event: ${(cause as Error).message}`, { cause });
  }
}
