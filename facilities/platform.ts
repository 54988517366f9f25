import { Runtime } from "../actors/runtime.ts";
import type { Settings } from "../actors/settings.ts";
import type { Clock } from "../actors/time/clock.ts";
import { AlarmRegistry } from "./alarms/alarm_registry.ts";
import { type SessionHost, SessionKeeper } from "./cluster/sessions/session_keeper.ts";
import { Endpoints } from "./limiters/endpoints.ts";
import { LimiterSet } from "./limiters/limiter_set.ts";
import type { ProfileStore } from "./profiles/profile_store.ts";
import { Profiles } from "./profiles/profiles.ts";
import { ParameterSets } from "./statistics/parameter_sets.ts";
import { publishRuntime } from "./statistics/runtime_sets.ts";
import { UsageRegistry } from "./statistics/usage.ts";
import { type TraceRecord, Tracing } from "./tracing/tracing.ts";

/** Everything that a platform takes from outside. */
export interface PlatformOptions {
  clock: Clock;
  /** A number from 0 up to 1. Protocols make tags and nonces from it, so outside tests it must be unpredictable. */
  random(): number;
  onTrace(record: TraceRecord): void;
  settings?: Partial<Settings>;
  /** With none, profiles last as long as the platform. */
  profileStore?: ProfileStore;
  /** With none, nothing is replicated. */
  sessions?: SessionHost;
  /** Keeps its sessions apart from those of other platforms on the same store. */
  namespace?: string;
}

/** A runtime with its facilities. A node and the test kit are both built on one. */
export class Platform {
  readonly runtime: Runtime;
  readonly tracing: Tracing;
  readonly alarms: AlarmRegistry;
  readonly statistics: ParameterSets = new ParameterSets();
  readonly usage: UsageRegistry = new UsageRegistry(this.statistics);
  readonly profiles: Profiles;
  readonly limiting: Endpoints;
  /** Whoever makes the platform closes it, once the runtime has stopped. */
  readonly keeper: SessionKeeper | null;

  constructor(options: PlatformOptions) {
    const { clock, random, settings, sessions } = options;
    this.keeper = sessions === undefined ? null : new SessionKeeper(sessions, options.namespace ?? "");
    this.tracing = new Tracing(() => clock.now(), options.onTrace);
    this.alarms = new AlarmRegistry(() => clock.now());
    this.runtime = new Runtime({
      clock,
      random,
      settings,
      replication: this.keeper ?? undefined,
      reporting: { tracer: (source) => this.tracing.tracer(source), alarms: (source) => this.alarms.of(source) },
      findAddressProfile: (table, address) => this.profiles.findAddress(table, address),
    });
    this.keeper?.attach(this.runtime);
    this.profiles = new Profiles(this.runtime.kernel, options.profileStore ?? null);
    const limiters = new LimiterSet(this.runtime.kernel, this.alarms.of({ kind: "subsystem", name: "limiters" }));
    this.limiting = new Endpoints(this.runtime.kernel, limiters);
    this.runtime.facilities.add(this.limiting);
    this.runtime.facilities.add(this.profiles);
    this.runtime.facilities.add(this.usage);
    this.runtime.facilities.add(this.statistics);
    publishRuntime(this.runtime, this.statistics, this.usage);
    this.alarms.listeners.add((change, { source, id, type, level, message }) => {
      const trace = this.tracing.tracer(source, "alarms");
      if (change === "raised") trace.warning("Alarm {} raised ({}, {}): {}", id, level, type, message);
      else trace.info("Alarm {} cleared ({})", id, type);
    });
  }
}
