import type { Alarms, Tracer } from "../../actors/definitions/reporting.ts";
import { Platform, type PlatformOptions } from "../../facilities/platform.ts";
import { SharedState } from "../../facilities/storage/sharing/shared_state.ts";
import { Catalogue } from "../catalogue.ts";
import { Reconciler } from "../convergence/reconciler.ts";
import type { DesiredNamespace } from "../desired_state.ts";
import { type UnitOptions, Units } from "../units/units.ts";
import { DormantTables } from "./dormant_tables.ts";
import { scopedStore } from "./scoped_store.ts";
import { SharedTables } from "./shared_tables.ts";
import { type NamespaceTables, StoredTables, type TableHost } from "./stored_tables.ts";

/** Milliseconds for which a stopping node passes on what still comes for its sessions, until balancers have noticed. */
const LINGER = 1000;

export interface NamespaceOptions extends Omit<PlatformOptions, "profileStore">, UnitOptions {}

/** A runtime of its own, with its components, profiles and names, that shares only the process with the others. */
export class Namespace {
  readonly platform: Platform;
  readonly catalogue: Catalogue = new Catalogue();
  readonly reconciler: Reconciler;
  readonly trace: Tracer;
  readonly units: Units;
  readonly tables: NamespaceTables;
  #halted = false;
  #endEvacuation: (() => void) | null = null;
  #queue: Promise<unknown> = Promise.resolve();

  constructor(readonly name: string, private readonly options: NamespaceOptions) {
    const alarms = (): Alarms => this.platform.alarms.of({ kind: "subsystem", name: "units" });
    const host: TableHost = {
      dormant: new DormantTables(alarms),
      profiles: () => this.platform.profiles,
      specs: () => this.catalogue.specs.list(),
      bundled: options.bundle.specs ?? [],
      inTurn: (work) => this.#inTurn(work),
    };
    this.tables = options.store instanceof SharedState
      ? new SharedTables(options.store, name, host)
      : new StoredTables(scopedStore(options.store, name), host);
    this.platform = new Platform({
      ...options,
      profileStore: this.tables,
      namespace: name,
      onTrace: (record) => options.onTrace(name === "" ? record : { ...record, namespace: name }),
    });
    this.trace = this.platform.tracing.tracer({ kind: "subsystem", name: "node" });
    this.reconciler = new Reconciler(this.platform.runtime, this.catalogue, this.trace.child("convergence"));
    this.catalogue.install(options.bundle);
    this.units = new Units(name, this.catalogue, alarms(), options);
  }

  /** Loads the units that the state lists, then their tables, and converges on it. States are taken in the order given. */
  follow(desired: DesiredNamespace): Promise<void> {
    return this.#inTurn(async () => {
      if (!this.units.holds(desired.units ?? [])) {
        await this.units.follow(desired.units ?? []);
        await this.tables.load();
      }
      if (!this.#halted) this.reconciler.want(desired);
    });
  }

  #inTurn(work: () => Promise<void>): Promise<void> {
    const done = this.#queue.then(work);
    this.#queue = done.catch(() => {});
    return done;
  }

  /** Resolves once every step toward the latest state that can be taken has been. */
  async settled(): Promise<void> {
    await this.#queue;
    await this.reconciler.settled();
  }

  /** Stops following, and drains for at most `timeout` milliseconds, or with none, for as long as that takes. */
  async drain(timeout: number | undefined): Promise<void> {
    const { runtime } = this.platform;
    this.#halted = true;
    this.reconciler.halt();
    await runtime.kernel.until(() => runtime.state !== "starting");
    if (runtime.state === "running") return await runtime.stop({ timeout });
    // A drain that the desired state began has no limit, so it is given this one.
    await runtime.adaptors.setRunning(false, timeout);
    await runtime.kernel.until(() => runtime.state === "stopped");
  }

  /** As `drain`, but each replicated session leaves once it is at rest, for another node or the next start. */
  async handOver(timeout: number | undefined): Promise<void> {
    const { runtime, keeper } = this.platform;
    const members = this.options.sessions?.members;
    if (members?.all.some(({ id, quorum }) => id !== members.self.id && !quorum)) {
      for (const entity of runtime.adaptors.list()) if (entity.host.adaptor.sessions) entity.linger = LINGER;
    }
    this.#endEvacuation ??= runtime.kernel.sessions?.departures.evacuate({}) ?? null;
    await this.drain(timeout);
    await keeper?.givenUp();
  }

  /** Stores, adopts and sends nothing more for any session. */
  close(): void {
    this.#endEvacuation?.();
    this.platform.keeper?.close();
  }

  /** Falls silent at once: no further event is delivered, no timer fires, and the adaptors let go of their ports. */
  abandon(): void {
    this.#halted = true;
    this.reconciler.halt();
    this.close();
    this.platform.runtime.abort();
  }
}
