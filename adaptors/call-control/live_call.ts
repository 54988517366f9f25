import type { AdaptorActivity, AdaptorContext, AdaptorTimer } from "../../actors/definitions/adaptor.ts";
import type { Address } from "../../actors/definitions/address.ts";
import type { CallInfo, Connection, FailureCause } from "./api.ts";
import { Call, type CallEvent } from "./events.ts";

/** The network's side of one call, which a provider supplies. */
export interface Line {
  /** Whether the call could be routed to this address. */
  reaches(address: Address): boolean;
  /** Delivers it, to another address if one is given. */
  proceed(to: Address | null): void;
  release(cause: FailureCause): void;
  /** Call control has no more interest in it. */
  forget(): void;
}

const CALLEE_STATES: Readonly<Record<CallInfo["state"], Connection["state"]>> = {
  offered: "idle",
  proceeding: "idle",
  alerting: "alerting",
  answered: "connected",
  ended: "disconnected",
  failed: "failed",
};

/** The states of a call. A provider reports to it what happens in the network, and services tell it what to do. */
export class LiveCall implements CallInfo {
  state: CallInfo["state"] = "offered";
  cause: FailureCause | null = null;
  readonly startedAt: number;
  readonly #activity: AdaptorActivity;
  /** Every address that it has been aimed at. */
  readonly #aims: Address[];
  /** The services that hold it. It also waits until all of them have been offered it. */
  readonly #holds = new Set<string>();
  #offering = true;
  #patience: AdaptorTimer | null = null;

  constructor(
    private readonly context: AdaptorContext,
    readonly id: string,
    readonly from: Address,
    readonly dialled: Address,
    readonly line: Line,
    private readonly holdTimeout: number,
  ) {
    this.#aims = [dialled];
    this.startedAt = context.now();
    this.#activity = context.startActivity(id, this, { continuation: true });
    context.fire(this.#activity, Call.Offered, this, { address: dialled, notify: true, essential: true });
  }

  get to(): Address {
    return this.#aims[this.#aims.length - 1];
  }

  get connections(): Connection[] {
    const { state } = this;
    const over = state === "ended" || state === "failed";
    return [
      { role: "originating", address: this.from, state: over ? "disconnected" : "connected" },
      ...this.#aims.map((address, index): Connection => ({
        role: "terminating",
        address,
        state: index === this.#aims.length - 1 ? CALLEE_STATES[state] : "disconnected",
      })),
    ];
  }

  // From the services.

  aim(to: Address): void {
    if (this.state === "offered" && to !== this.to) this.#aims.push(to);
  }

  hold(service: string): void {
    if (this.state !== "offered") return;
    this.#holds.add(service);
    if (this.#patience !== null) return;
    this.#patience = this.context.createTimer(() => {
      this.context.trace.warning(
        "Call {} goes on, since {} held it for too long",
        this.id,
        [...this.#holds].join(" and "),
      );
      this.#holds.clear();
      this.#patience = null;
      this.#proceedIfFree();
    });
    this.#patience.start(this.holdTimeout);
  }

  lift(service: string): void {
    this.#holds.delete(service);
    this.#proceedIfFree();
  }

  /** Every service has had the offer. */
  offered(): void {
    this.#offering = false;
    this.#proceedIfFree();
  }

  release(cause: FailureCause): void {
    const answered = this.state === "answered";
    if (this.#finish(answered ? null : cause)) this.line.release(cause);
  }

  #proceedIfFree(): void {
    if (this.state !== "offered" || this.#offering || this.#holds.size > 0) return;
    this.state = "proceeding";
    this.#patience?.stop();
    this.line.proceed(this.#aims.length > 1 ? this.to : null);
  }

  // From the network.

  alerting(): void {
    if (this.state === "proceeding") this.#enter("alerting", Call.Alerting);
  }

  answered(): void {
    if (this.state === "proceeding" || this.state === "alerting") this.#enter("answered", Call.Answered);
  }

  failed(cause: FailureCause): void {
    if (this.state !== "answered") this.#finish(cause);
  }

  ended(): void {
    this.#finish(this.state === "answered" ? null : "cancelled");
  }

  /** It goes on at another node, with no control. */
  left(): void {
    this.context.endActivity(this.#activity);
  }

  /** Its activity has ended. If that was not its own doing, the call goes on with no control. */
  dropped(): void {
    this.#patience?.stop();
    this.line.forget();
  }

  /** Returns false if it was over already. */
  #finish(cause: FailureCause | null): boolean {
    if (this.state === "ended" || this.state === "failed") return false;
    this.cause = cause;
    if (cause === null) this.#enter("ended", Call.Ended);
    else this.#enter("failed", Call.Failed);
    this.context.endActivity(this.#activity);
    return true;
  }

  #enter(state: CallInfo["state"], event: CallEvent): void {
    this.state = state;
    // A call has three of these at most, and a service that missed one could never bill it.
    if (!this.#activity.ending) this.context.fire(this.#activity, event, this, { address: this.to, essential: true });
  }
}
