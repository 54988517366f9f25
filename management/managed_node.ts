import { hostname } from "node:os";
import type { Tracer } from "../actors/definitions/reporting.ts";
import { CeratopsError, messageOf } from "../actors/errors.ts";
import type { Clock } from "../actors/time/clock.ts";
import type { Platform } from "../facilities/platform.ts";
import type { SharedPort } from "../facilities/shared_port.ts";
import type { ManagementStore } from "../facilities/storage/management_store.ts";
import { isShared } from "../facilities/storage/shared_store.ts";
import { SharedState } from "../facilities/storage/sharing/shared_state.ts";
import { NodeInfo } from "../facilities/this_node.ts";
import type { Catalogue, Components } from "./catalogue.ts";
import { Peers } from "./cluster/peers.ts";
import { entitySubject } from "./convergence/entity_steps.ts";
import type { Reconciler } from "./convergence/reconciler.ts";
import { DEFAULT_NAMESPACE, type DesiredNamespace, type DesiredState, namespaceIn, onNode } from "./desired_state.ts";
import { Drain } from "./drain.ts";
import { changesToCreate, type FirstTable } from "./first_tables.ts";
import type { Health } from "./health.ts";
import { Licensing } from "./licences/licensing.ts";
import { briefly } from "./membership/briefly.ts";
import { NodeCluster } from "./membership/node_cluster.ts";
import type { Seat } from "./membership/seat.ts";
import { withStartupState } from "./membership/startup_state.ts";
import type { StartupState } from "./node_options.ts";
import { Namespace, type NamespaceOptions } from "./namespaces/namespace.ts";
import type { Feature } from "./feature.ts";
import { Logging } from "./logging/logging.ts";
import { Notifications } from "./notifications/notifications.ts";
import { Statistics } from "./statistics/statistics.ts";
import { Limiters } from "./limiters/limiters.ts";
import { Thresholds } from "./alarms/thresholds.ts";
import { Snmp } from "./snmp/snmp.ts";
import { loadTagKey } from "./profiles/tag_key.ts";
import { Revisions } from "./revisions.ts";

/** Milliseconds that a request waits for the steps toward a new revision. One that hangs is what it should be shown. */
const STEPS_PATIENCE = 1000;

/** What an operator has asked of a node's process, or `out` if the node is out of the primary component. */
export type Ending = "exit" | "restart" | "kill" | "out";

/** What a node comes with. */
export interface Bundle extends Components {
  /** The desired state of a first start. */
  firstState(): DesiredState;
  readonly firstTables: readonly FirstTable[];
  /** The entities that traffic comes in by. While one that should run cannot, the node does not start, or is unwell. */
  readonly vitalEntities: readonly string[];
  /** Refuses a start that has converged, by throwing. */
  checkStart?(platform: Platform): void;
  /** What this node alone makes of the default namespace. It is never stored. */
  localize(desired: DesiredNamespace): DesiredNamespace;
}

export interface ManagedNodeOptions extends Omit<NamespaceOptions, "onTrace"> {
  readonly id: number;
  readonly bundle: Bundle;
  /** Its place in a cluster, whose `members` and `post` are those of `sessions`. The node leaves it when it stops. */
  readonly seat?: Seat;
  readonly startup?: StartupState;
  /** Takes the place of standard error: it gets each record that goes to a console appender. */
  readonly onTrace?: NamespaceOptions["onTrace"];
  /** An absolute path. With none, appenders write nothing. */
  readonly logFolder?: string;
  /** It is there if the node may open no port but that of management. */
  readonly sharedPort?: SharedPort;
  /** What the node has of its host. A node in memory has none of it, and so opens no file and no port. */
  readonly host?: { readonly dataDir: string; readonly address: string; readonly snmpPort: number | undefined };
}

/** Namespaces that follow the desired state in a store. It has no file, socket or clock of its own. */
export class ManagedNode {
  readonly id: number;
  readonly clock: Clock;
  readonly store: ManagementStore;
  /** In a cluster, the store as this member uses it. It is then `store` too. */
  readonly shared: SharedState | null;
  readonly namespaces = new Map<string, Namespace>();
  /** These four are the default namespace's. */
  readonly platform: Platform;
  readonly catalogue: Catalogue;
  readonly reconciler: Reconciler;
  readonly trace: Tracer;
  readonly licensing: Licensing;
  readonly logging: Logging;
  readonly notifications: Notifications;
  readonly statistics: Statistics;
  readonly limiters: Limiters;
  readonly thresholds: Thresholds;
  readonly snmp: Snmp;
  readonly cluster: NodeCluster;
  readonly peers: Peers;
  /** Resolves once the node has been shut down or killed through its API, or is out. Whoever hosts it then ends it. */
  readonly ended: Promise<Ending>;
  /** It is there once the node has started. */
  revisions!: Revisions;
  /** Keys the tags of profiles that have secrets. It is there once the node has started. */
  tagKey!: string;
  #phase: "starting" | "up" | "stopping" | "stopped" = "starting";
  #stopped: Promise<void> | null = null;
  readonly #features: readonly Feature[];
  #featuresFollowed: Promise<unknown> = Promise.resolve();
  readonly #ending = Promise.withResolvers<Ending>();
  readonly #drain = new Drain(this);

  constructor(readonly options: ManagedNodeOptions) {
    ({ id: this.id, clock: this.clock } = options);
    const members = options.sessions?.members;
    const onFault = (error: unknown): void => this.trace.severe("Cannot follow a change that was stored", error);
    this.shared = members?.clustered && isShared(options.store)
      ? new SharedState(options.store, members, this.clock, onFault)
      : null;
    this.store = this.shared ?? options.store;
    this.logging = new Logging(this);
    this.notifications = new Notifications(this);
    const first = this.#newNamespace(DEFAULT_NAMESPACE);
    this.namespaces.set(DEFAULT_NAMESPACE, first);
    ({ platform: this.platform, catalogue: this.catalogue, reconciler: this.reconciler, trace: this.trace } = first);
    this.ended = this.#ending.promise;
    this.cluster = new NodeCluster(this);
    this.peers = new Peers(this);
    this.licensing = new Licensing(this);
    this.statistics = new Statistics(this);
    this.limiters = new Limiters(this);
    this.thresholds = new Thresholds(this);
    this.snmp = new Snmp(this);
    this.#features = [
      this.logging,
      this.notifications,
      this.cluster,
      this.statistics,
      this.limiters,
      this.thresholds,
      this.snmp,
    ];
    this.#adopt(first);
    options.seat?.primary.listeners.add(() => this.cluster.standing === "out" && this.#abandon());
  }

  /** Loads the store, filling it first if it is empty, and converges. If it rejects, call `stop`. */
  async start(): Promise<void> {
    const { store, clock, options: { bundle } } = this;
    await this.shared?.start();
    this.tagKey = await loadTagKey(this.shared);
    this.revisions = await Revisions.open(store, clock, async () => ({
      document: bundle.firstState(),
      profiles: await changesToCreate(this.platform.runtime.kernel, bundle.firstTables),
    }));
    await this.#takeStartupState();
    await this.licensing.load();
    this.revisions.listeners.add(() => {
      const followed = this.#follow().catch((error) => this.trace.severe("Cannot follow the desired state", error));
      this.shared?.track(followed.then(() => this.shared!.track(this.settled(), STEPS_PATIENCE)));
    });
    await Promise.race([this.#follow().then(() => this.settled()), this.#drain.overdue]);
    if (this.cluster.standing === "out") {
      throw new CeratopsError("overloaded", `Cannot start node ${this.id}: ${this.options.seat!.primary.reason}`);
    }
    const [down] = this.#vitalEntitiesDown();
    if (down !== undefined) {
      const subject = entitySubject(down);
      // On a slow host, its next try may have begun already.
      const failure = this.platform.runtime.adaptors.list().find(({ name }) => name === down)?.failure;
      const pending = this.reconciler.pending().find((each) => each.subject === subject);
      const reason = failure ? messageOf(failure) : pending?.reason ?? "it is not active";
      throw new CeratopsError("conflict", `Cannot start ${subject}: ${reason}`);
    }
    bundle.checkStart?.(this.platform);
    if (this.#phase === "starting") this.#phase = "up";
  }

  namespace(name: string): Namespace {
    const found = this.namespaces.get(name);
    if (found !== undefined) return found;
    throw new CeratopsError(
      "not-found",
      `There is no namespace ${JSON.stringify(name)}. List them with: listnamespaces`,
    );
  }

  /** What this node should run in a namespace. */
  desiredHere(name: string, document: DesiredState = this.revisions.latest.document): DesiredNamespace {
    const desired = onNode(namespaceIn(document, this.namespace(name).name)!, this.id);
    return name === DEFAULT_NAMESPACE ? this.options.bundle.localize(desired) : desired;
  }

  /** Resolves once every step toward the latest revision that can be taken has been. */
  async settled(): Promise<void> {
    await this.#featuresFollowed;
    await Promise.all([...this.namespaces.values()].map((namespace) => namespace.settled()));
  }

  /** Whether it has started, and has not begun to stop. */
  get up(): boolean {
    return this.#phase === "up";
  }

  health(): Health {
    if (this.#phase !== "up") return this.#phase;
    const { state } = this.platform.runtime;
    if (state !== "running") return state;
    return this.#vitalEntitiesDown().length === 0 ? "ok" : "failed";
  }

  /**
   * Refuses new work, and lets what is under way drain for at most `timeout` milliseconds, or with null, for as long as
   * it takes. Replicated sessions are handed over, and the node leaves its cluster. The desired state is left as it
   * is, so the next start runs the same things. The store stays open.
   * A later call can bring the end of the drain nearer, and never puts it off.
   */
  stop(timeout: number | null): Promise<void> {
    if (this.#stopped !== null && timeout !== null) this.#drain.hasten(timeout);
    return this.#stopped ??= this.#stop(timeout);
  }

  /** Begins to stop for an operator, whose answer must have left before the process ends. */
  shutDown(ending: "exit" | "restart", timeout: number | null, answered: Promise<void>): void {
    if (this.#stopped !== null) {
      throw new CeratopsError(
        "conflict",
        `Cannot shut down node ${this.id}: it is shutting down already. End it at once with: kill`,
      );
    }
    this.trace.info("The node {}, as an operator asked", ending === "exit" ? "shuts down" : "restarts");
    void Promise.allSettled([this.stop(timeout), answered]).then(() => this.#ending.resolve(ending));
  }

  kill(answered: Promise<void>): void {
    this.trace.warning("The node is killed, as an operator asked");
    void answered.then(() => this.#ending.resolve("kill"));
  }

  async #takeStartupState(): Promise<void> {
    const { startup } = this.options;
    if (startup === undefined) return;
    const live = this.cluster.members.all.filter(({ quorum }) => !quorum).map(({ id }) => id);
    await this.revisions.change(
      `start of node ${this.id}`,
      ({ document }) => withStartupState(document, this.id, startup, live),
    );
  }

  #abandon(): void {
    this.#drain.abandon();
    void this.stop(null).finally(() => this.#ending.resolve("out"));
  }

  #newNamespace(name: string): Namespace {
    return new Namespace(name, { ...this.options, store: this.store, onTrace: (record) => this.logging.write(record) });
  }

  #adopt(namespace: Namespace): void {
    const { runtime } = namespace.platform;
    const { host } = this.options;
    const { clustered } = this.cluster.members;
    if (host !== undefined) runtime.facilities.add(new NodeInfo(this.id, host.dataDir, hostname(), clustered));
    if (this.options.sharedPort !== undefined) runtime.facilities.add(this.options.sharedPort);
    this.licensing.govern(runtime);
    for (const feature of this.#features) feature.adopt?.(namespace);
  }

  async #follow(): Promise<void> {
    if (this.#stopped !== null) return;
    const names = [DEFAULT_NAMESPACE, ...(this.revisions.latest.document.namespaces ?? []).map(({ name }) => name)];
    const leaving = [...this.namespaces.values()].filter(({ name }) => !names.includes(name));
    for (const { name, tables } of leaving) {
      this.namespaces.delete(name);
      tables.close?.();
    }
    for (const name of names) {
      if (this.namespaces.has(name)) continue;
      this.namespaces.set(name, this.#newNamespace(name));
      this.#adopt(this.namespace(name));
    }
    const { document } = this.revisions.latest;
    const followed = this.#featuresFollowed.then(async () => {
      for (const feature of this.#features) {
        for (const namespace of leaving) feature.release?.(namespace);
        await feature.follow?.(document);
      }
    });
    this.#featuresFollowed = followed.catch(() => {});
    if (this.#phase === "starting") await followed;
    await Promise.all([
      followed,
      ...leaving.map((namespace) => namespace.drain(0).finally(() => namespace.close())),
      ...names.map((name) => this.namespace(name).follow(this.desiredHere(name))),
    ]);
  }

  async #stop(timeout: number | null): Promise<void> {
    this.#phase = "stopping";
    await this.#drain.run(timeout);
    const stored = Promise.all([this.licensing.stop(), this.#featuresFollowed]);
    await Promise.all([this.#briefly(stored), this.options.seat?.leave()]);
    for (const feature of this.#features.toReversed()) {
      await (feature === this.logging ? feature.stop?.() : this.#briefly(feature.stop?.()));
    }
    this.shared?.stop();
    this.#phase = "stopped";
  }

  /** Waits for what may need the database, which in a cluster must not hold up a stop. */
  async #briefly(work: unknown): Promise<void> {
    await (this.cluster.members.clustered ? briefly(this.clock, this.cluster.standing, work) : work);
  }

  #vitalEntitiesDown(): string[] {
    const { slee, entities } = this.desiredHere(DEFAULT_NAMESPACE);
    if (slee.state === "stopped") return [];
    const up = this.platform.runtime.adaptors.list().filter(({ state }) => state === "active").map(({ name }) => name);
    return this.options.bundle.vitalEntities.filter((name) =>
      !up.includes(name) && entities.some((entity) => entity.name === name && entity.state === "active")
    );
  }
}
