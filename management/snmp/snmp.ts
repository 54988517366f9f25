import type { Alarms } from "../../actors/definitions/reporting.ts";
import { CeratopsError, messageOf } from "../../actors/errors.ts";
import type { DesiredState } from "../desired_state.ts";
import type { Feature } from "../feature.ts";
import { hostPort } from "../http_server.ts";
import type { ManagedNode } from "../managed_node.ts";
import { NODE_DEFAULTS } from "../node_options.ts";
import type { Notification } from "../notifications/notification.ts";
import { isLoopback } from "../security/addresses.ts";
import { AgentPort } from "./agent_port.ts";
import { type Counts, noCounts, SNMP_STATISTICS } from "./counts.ts";
import { settingsOf, type SnmpSettings, WELL_KNOWN_COMMUNITY } from "./desired_snmp.ts";
import { Engine } from "./engine.ts";
import type { MibView } from "./mib_view.ts";
import { Tables } from "./tables.ts";
import { TrapTarget } from "./trap_target.ts";

const PORT_ALARM = "snmp.port-unavailable";
/** Milliseconds between attempts to open the port. */
const RETRY = 10_000;
/** Milliseconds that a stop waits for traps to leave. */
const LAST_TRAPS = 500;

/** A node's SNMP agent and its traps. The library loads with the first packet or trap, so a start never waits for it. */
export class Snmp implements Feature {
  settings: SnmpSettings = settingsOf();
  readonly counts: Counts = noCounts();
  readonly tables: Tables;
  /** By address. */
  readonly targets = new Map<string, TrapTarget>();
  /** Why the agent should listen, and does not. */
  problem: string | null = null;
  readonly #startedAt: number;
  readonly #alarms: Alarms;
  #port: AgentPort | null = null;
  #engine: Promise<Engine> | null = null;
  #starting = true;
  #cancelRetry: (() => void) | null = null;
  #unsubscribe: (() => void) | null = null;

  constructor(private readonly node: ManagedNode) {
    this.#startedAt = node.clock.elapsed();
    this.#alarms = node.platform.alarms.of({ kind: "subsystem", name: "snmp" });
    this.tables = new Tables(node, () => this.uptime());
    node.platform.statistics.register(SNMP_STATISTICS, [], () => this.counts);
  }

  /** Where the agent listens now. */
  get address(): string | null {
    return this.#port === null ? null : hostPort(this.node.options.host!.address, this.#port.port);
  }

  get communityRefused(): boolean {
    const { host } = this.node.options;
    return this.settings.community === WELL_KNOWN_COMMUNITY && host !== undefined && !isLoopback(host.address);
  }

  uptime(): number {
    return this.node.clock.elapsed() - this.#startedAt;
  }

  engine(): Promise<Engine> {
    return this.#engine ??= Engine.boot(this.node.store, this.node.id, this.node.clock).catch((error) => {
      this.#engine = null;
      throw error;
    });
  }

  view(): Promise<MibView> {
    return this.tables.view(this.settings);
  }

  /** The reply to a packet, if it gets one. Nothing is logged, or any peer could fill the log. */
  async answer(packet: Uint8Array): Promise<Uint8Array | null> {
    this.counts.packets++;
    try {
      return await (await import("./agent.ts")).answer(packet, this);
    } catch {
      this.counts.failures++;
      return null;
    }
  }

  async follow(document: DesiredState): Promise<void> {
    this.settings = settingsOf(document.snmp);
    if (this.node.options.host === undefined) return;
    if (this.node.options.sharedPort !== undefined) {
      this.problem = this.settings.enabled ? "Cannot serve SNMP: this node's host allows no UDP" : null;
      return;
    }
    this.#followTargets();
    // Counting the boot needs the database, whose loss is what a trap may have to tell.
    if (this.node.shared !== null && this.settings.users.length > 0) this.engine().catch(() => {});
    if (this.settings.enabled) this.#listen();
    else {
      await this.#close();
      this.#alarms.clearAll(PORT_ALARM);
    }
    this.#starting = false;
  }

  async stop(): Promise<void> {
    this.#unsubscribe?.();
    await this.#close();
    if (this.targets.size === 0) return;
    const overdue = Promise.withResolvers<void>();
    const cancel = this.node.clock.wakeAt(this.node.clock.elapsed() + LAST_TRAPS, overdue.resolve);
    await Promise.race([Promise.all([...this.targets.values()].map(({ queue }) => queue.emptied())), overdue.promise]);
    cancel();
    for (const target of this.targets.values()) target.close();
  }

  #followTargets(): void {
    const { targets, enabled, notifications } = this.settings;
    for (const [address, target] of this.targets) {
      if (targets.some((each) => each.address === address)) continue;
      target.close();
      this.targets.delete(address);
    }
    for (const target of targets) {
      this.targets.getOrInsertComputed(target.address, () => new TrapTarget(target, this, this.node.clock))
        .target = target;
    }
    this.#unsubscribe?.();
    const wanted = enabled && notifications && targets.length > 0;
    this.#unsubscribe = wanted ? this.node.notifications.subscribe((each) => this.#forward(each)) : null;
  }

  #forward(notification: Notification): void {
    if (this.settings.mutedKinds.includes(notification.kind)) return;
    for (const { queue } of this.targets.values()) queue.add(notification);
  }

  /** Only a port that was asked for by number can fail a start. The default one may be another node's. */
  #listen(): void {
    if (this.#port !== null) return;
    this.#cancelRetry?.();
    const { clock, options: { host } } = this.node;
    const { address, snmpPort: port = NODE_DEFAULTS.snmpPort } = host!;
    try {
      this.#port = new AgentPort(address, port, (packet) => this.answer(packet));
      this.problem = null;
      this.#alarms.clearAll(PORT_ALARM);
    } catch (error) {
      const reason = error instanceof Deno.errors.AddrInUse ? "the port is in use" : messageOf(error);
      this.problem = `Cannot serve SNMP on ${hostPort(address, port)}: ${reason}. Choose another with --snmp-port`;
      if (this.#starting && host!.snmpPort !== undefined) throw new CeratopsError("conflict", this.problem);
      this.#alarms.raise({ type: PORT_ALARM, level: "minor", message: this.problem });
      this.#cancelRetry = clock.wakeAt(clock.elapsed() + RETRY, () => this.#listen());
    }
  }

  async #close(): Promise<void> {
    this.#cancelRetry?.();
    const port = this.#port;
    this.#port = this.problem = null;
    await port?.close();
  }
}
