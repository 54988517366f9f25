import type { ActivityOptions } from "../definitions/adaptor.ts";
import type { Gate } from "../routing/staging.ts";
import type { AdaptorHost } from "./adaptor_host.ts";

type Refusal = "inactive" | "overloaded";

/** Decides which activities one instance of an adaptor may start. */
export class Admission {
  #gate: Gate | null = null;
  /** Whether `refusal` has just let new work in. The clock moves on, and `refusalOfStart` must not then disagree. */
  #foundPrompt = false;

  constructor(private readonly host: AdaptorHost) {}

  refusal(options: ActivityOptions | undefined): Refusal | null {
    return this.#refusal(options, false);
  }

  refusalOfStart(options: ActivityOptions | undefined): Refusal | null {
    const refusal = this.#refusal(options, this.#foundPrompt);
    this.#foundPrompt = false;
    return refusal;
  }

  /** Counts an activity that has started against the limiter, if it is new work. */
  started(options: ActivityOptions | undefined): void {
    if (options?.within === undefined && options?.continuation !== true) this.#gate!.pass();
  }

  #refusal(options: ActivityOptions | undefined, prompt: boolean): Refusal | null {
    const { admits, kernel, tally } = this.host;
    const asked = options?.within !== undefined;
    const continuation = asked || options?.continuation === true;
    if (admits === "none" || (admits === "continuations" && !continuation)) return "inactive";
    if (asked || (continuation ? kernel.staging.admitsContinuation() : this.#admitsNew(options?.waited ?? 0, prompt))) {
      return null;
    }
    kernel.counters.activitiesRefused++;
    tally.rejected++;
    return "overloaded";
  }

  #admitsNew(waited: number, prompt: boolean): boolean {
    const { staging } = this.host.kernel;
    const gate = this.#gate ??= staging.gateOf(this.host.entity);
    this.#foundPrompt = prompt || staging.isPrompt(waited);
    if (this.#foundPrompt && staging.admitsContinuation()) return this.#foundPrompt = gate.allows();
    gate.overloaded();
    return this.#foundPrompt = false;
  }
}
