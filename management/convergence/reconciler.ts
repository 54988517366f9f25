import type { Tracer } from "../../actors/definitions/reporting.ts";
import { messageOf } from "../../actors/errors.ts";
import type { Runtime } from "../../actors/runtime.ts";
import { CallbackTimeout } from "../../actors/time/timer_wheel.ts";
import type { Catalogue } from "../catalogue.ts";
import type { DesiredNamespace } from "../desired_state.ts";
import { EntitySteps } from "./entity_steps.ts";
import { Evacuations } from "./evacuations.ts";
import type { Pass } from "./pass.ts";
import { ServiceSteps } from "./service_steps.ts";

/** Milliseconds between tries of a blocked step, whose cause may go with no notice, as when a table is created. */
export const RETRY_PERIOD = 1000;

/** Something that is not yet as it is wanted. */
export interface Pending {
  readonly subject: string;
  readonly reason: string;
  /** Whether someone has to act. Otherwise it needs only time. */
  readonly blocked: boolean;
}

/** Moves a runtime toward a desired state. A step that cannot be taken waits and says why, while the others go on. */
export class Reconciler {
  #desired: DesiredNamespace | null = null;
  #pending = new Map<string, Pending>();
  /** What each subject that has a change under way is doing. */
  readonly #underWay = new Map<string, string>();
  /** Why a change that took time failed. It is not begun again before the next retry. */
  readonly #refused = new Map<string, string>();
  readonly #waiters = new Set<() => void>();
  readonly #evacuations: Evacuations;
  #scheduled = false;
  readonly #retry = new CallbackTimeout(() => {
    this.#refused.clear();
    this.#schedule();
  });

  constructor(
    private readonly runtime: Runtime,
    private readonly catalogue: Catalogue,
    private readonly trace: Tracer,
  ) {
    this.#evacuations = new Evacuations(runtime);
  }

  /** Converges on this state from now on. */
  want(desired: DesiredNamespace): void {
    this.#desired = desired;
    this.#refused.clear();
    this.runtime.kernel.watchers.add(this.#schedule);
    this.catalogue.listeners.add(this.#schedule);
    this.#schedule();
  }

  /** What was left to do at the last pass. */
  pending(): Pending[] {
    return [...this.#pending.values()];
  }

  /** Resolves once every step that can be taken has been. What is left is draining, or blocked. */
  settled(): Promise<void> {
    return new Promise((resolve) => {
      this.#waiters.add(resolve);
      this.#schedule();
    });
  }

  /** Takes no more steps, and leaves the runtime as it is. */
  halt(): void {
    this.#desired = null;
    this.#evacuations.follow(null);
    this.runtime.kernel.watchers.delete(this.#schedule);
    this.catalogue.listeners.delete(this.#schedule);
    this.runtime.kernel.wheel.cancel(this.#retry);
    this.#schedule();
  }

  /** A notice comes from the middle of a change, so the pass runs after it. */
  readonly #schedule = (): void => {
    if (this.#scheduled) return;
    this.#scheduled = true;
    queueMicrotask(() => {
      this.#scheduled = false;
      if (this.#desired !== null) this.#converge(this.#desired);
      if (this.#scheduled || (this.#desired !== null && this.#underWay.size > 0)) return;
      for (const resolve of this.#waiters) resolve();
      this.#waiters.clear();
    });
  };

  #converge(desired: DesiredNamespace): void {
    const { wheel } = this.runtime.kernel;
    let pending: Map<string, Pending> | null;
    do pending = this.#pass(desired); while (pending === null);

    for (const { subject, reason, blocked } of pending.values()) {
      if (this.#underWay.has(subject) || this.#pending.get(subject)?.reason === reason) continue;
      if (blocked) this.trace.warning("The {} is not as desired: {}", subject, reason);
      else this.trace.info("The {} waits: {}", subject, reason);
    }
    this.#pending = pending;
    if (!this.pending().some(({ blocked }) => blocked)) wheel.cancel(this.#retry);
    else if (this.#retry.slot === null) wheel.arm(this.#retry, RETRY_PERIOD);
  }

  /** Returns what is left to do, or null if it changed something, which may let another step be taken. */
  #pass(desired: DesiredNamespace): Map<string, Pending> | null {
    const pending = new Map<string, Pending>();
    let changed = false;
    const note = (subject: string, reason: string, blocked: boolean): void => {
      if (!pending.get(subject)?.blocked) pending.set(subject, { subject, reason, blocked });
    };
    const pass: Pass = {
      runtime: this.runtime,
      catalogue: this.catalogue,
      desired,
      wait: (subject, reason) => note(subject, reason, false),
      block: (subject, reason) => note(subject, reason, true),
      busy: (subject) => this.#underWay.has(subject),
      check: (subject, work) => {
        try {
          return work();
        } catch (error) {
          pass.block(subject, messageOf(error));
          return null;
        }
      },
      change: (subject, work) => {
        const made = pass.check(subject, () => (work(), true)) !== null;
        changed ||= made;
        return made;
      },
      begin: (subject, doing, work) => {
        if (this.#refused.has(subject)) pass.block(subject, this.#refused.get(subject)!);
        else if (!pass.busy(subject)) void this.#run(subject, doing, work);
      },
    };

    // It comes first, so that no drain ends what was to be handed over.
    this.#evacuations.follow(desired);
    const entities = new EntitySteps(pass);
    if (entities.create()) return null;
    const services = new ServiceSteps(pass, entities.staleLinks);
    services.install();
    services.deactivate();
    entities.relink();
    services.activate();
    // Traffic is let in last, once the services that it needs are there.
    if (changed) return null;
    entities.advance();
    if (changed) return null;
    this.#advanceSlee(pass);
    for (const [subject, doing] of this.#underWay) pass.wait(subject, doing);
    return pending;
  }

  #advanceSlee(pass: Pass): void {
    const { runtime } = this;
    const wanted = pass.desired.slee.state;
    if (runtime.state === wanted) return;
    if (runtime.state === "stopped") pass.begin("SLEE", "it is starting", () => runtime.start());
    // A drain has no end in sight, so nothing waits for it. Its last change of state brings another pass.
    if (runtime.state === "running") runtime.stop().catch((error) => this.trace.severe("The SLEE cannot stop", error));
    if (runtime.state === "stopping") pass.wait("SLEE", "its activities are draining");
  }

  async #run(subject: string, doing: string, work: () => Promise<void>): Promise<void> {
    this.#underWay.set(subject, doing);
    const desired = this.#desired;
    try {
      await work();
    } catch (error) {
      if (this.#desired === desired) this.#refused.set(subject, messageOf(error));
    }
    this.#underWay.delete(subject);
    this.#schedule();
  }
}
