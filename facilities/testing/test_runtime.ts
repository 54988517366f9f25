import { setImmediate } from "node:timers/promises";
import {
  type Adaptor,
  type AdaptorContext,
  type AdaptorDefinition,
  type AdaptorType,
  defineAdaptor,
  type Invocation,
} from "../../actors/definitions/adaptor.ts";
import { bundledId } from "../../actors/definitions/component_id.ts";
import type { FireOptions } from "../../actors/definitions/context.ts";
import type { EventType } from "../../actors/definitions/event.ts";
import type { ProfileSpec } from "../../actors/definitions/profile_spec.ts";
import type { ActivityRef } from "../../actors/definitions/refs.ts";
import { checkDuration, type SbbDefinition } from "../../actors/definitions/sbb.ts";
import type { ServiceDefinition } from "../../actors/definitions/service.ts";
import type { SettingEntry, SettingValues } from "../../actors/definitions/use.ts";
import type { Entity } from "../../actors/entities/entity.ts";
import type { Census } from "../../actors/runtime.ts";
import type { Settings } from "../../actors/settings.ts";
import { copyData } from "../../actors/transactions/plain_data.ts";
import type { Alarm } from "../alarms/alarm_registry.ts";
import { DEFAULTS } from "../limiters/limiter_spec.ts";
import { Platform, type PlatformOptions } from "../platform.ts";
import type { ManagedTable } from "../profiles/managed_table.ts";
import { sourceLabel } from "../source.ts";
import type { SampleSummary } from "../statistics/usage.ts";
import type { TraceRecord } from "../tracing/tracing.ts";
import { withKitRemedy } from "./kit_remedies.ts";
import { seededRandom } from "./seeded_random.ts";
import { VirtualClock } from "./virtual_clock.ts";

/** Options of a test runtime. */
export interface TestOptions {
  /** The seed of all randomness; 1 by default. */
  seed?: number;
  /** The time at the start, in milliseconds since 1970; by default, the start of 2030 in UTC. */
  now?: number;
  settings?: Partial<Settings>;
  /** Lets a service or an adaptor throw without failing the test. What it threw is in `traces`. */
  allowErrors?: boolean;
}

/** An activity that the test drives, in place of an adaptor. Each call resolves once the runtime is idle. */
export interface TestActivity {
  readonly ref: ActivityRef;
  fire<E, P>(type: EventType<E, P>, payload: NoInfer<P>, options?: FireOptions): Promise<void>;
  end(): Promise<void>;
}

/** A whole runtime in memory, on a virtual clock. Each async method resolves once the runtime is idle. */
export interface TestRuntime extends AsyncDisposable {
  /** Every trace message so far. */
  readonly traces: readonly TraceRecord[];
  /** Installs a service and activates it, with values for its settings. */
  deploy<E extends SettingEntry>(service: ServiceDefinition<E>, settings?: NoInfer<SettingValues<E>>): Promise<void>;
  /** Deactivates a service. Its trees drain. */
  deactivate(service: ServiceDefinition): Promise<void>;
  /** Creates an adaptor entity, binds the link of the same name to it, and activates it. */
  addAdaptor<C>(name: string, adaptor: AdaptorDefinition<unknown, C>, properties?: Partial<NoInfer<C>>): Promise<void>;
  /** Binds a link to a provider that the test supplies. */
  stubLink<P>(name: string, type: AdaptorType<P>, provider: (invocation: Invocation) => NoInfer<P>): Promise<void>;
  /** Creates a profile table with these profiles. */
  createTable<A, Q>(
    spec: ProfileSpec<A, Q>,
    name: string,
    profiles?: Readonly<Record<string, Partial<NoInfer<A>>>>,
  ): Promise<ManagedTable<A, Q>>;
  /** Connects a limiter endpoint, such as `Service/Dialler/calls`, to a rate limiter of its own: `maxrate` units a second. */
  limit(endpoint: string, maxrate: number): void;
  startActivity(): TestActivity;
  /** The virtual time, in milliseconds since 1970. */
  now(): number;
  /** Resolves after this much virtual time. Stubs use it to be slow. */
  sleep(milliseconds: number): Promise<void>;
  /** Moves the clock on, and runs each timer at its own time on the way. */
  advance(milliseconds: number): Promise<void>;
  /** Runs until nothing can go on without the clock. */
  settle(): Promise<void>;
  /** The committed state of each entity of an SBB, oldest first. */
  statesOf(sbb: SbbDefinition): unknown[];
  /** The default set of usage parameters of a service's SBB, which is the root if none is given. */
  usageOf(service: ServiceDefinition, sbb?: SbbDefinition): Record<string, number | SampleSummary>;
  alarms(): Alarm[];
  census(): Census;
  /** Stops the runtime, ending whatever is still going on. */
  stop(): Promise<void>;
}

/** Turns of the event loop after which a runtime that is still busy is taken to be in a loop. */
const MOST_TURNS = 20_000;

/** The test runtime, with the platform beneath it in reach for the project's own tests. */
export class TestBed implements TestRuntime {
  readonly clock: VirtualClock;
  readonly platform: Platform;
  readonly traces: TraceRecord[] = [];
  /** The context of the adaptor entity `test`, which owns the test's activities. */
  context!: AdaptorContext;
  #errors: TraceRecord[] = [];
  #activities = 0;

  private constructor(options: TestOptions & Pick<PlatformOptions, "profileStore" | "sessions">) {
    this.clock = new VirtualClock(options.now ?? Date.UTC(2030, 0, 1));
    const onTrace = (record: TraceRecord): void => {
      this.traces.push(record);
      const failed = record.level === "severe" || record.level === "warning";
      if (failed && record.error !== null && !options.allowErrors) this.#errors.push(record);
    };
    this.platform = new Platform({ ...options, clock: this.clock, random: seededRandom(options.seed ?? 1), onTrace });
  }

  static async start(
    options: TestOptions & Pick<PlatformOptions, "profileStore" | "sessions"> = {},
  ): Promise<TestBed> {
    const bed = new TestBed(options);
    const create = (context: AdaptorContext): Adaptor => {
      bed.context = context;
      // The test decides when its activities end, however far it moves the clock.
      return { provider() {}, queryLiveness() {}, sessions: { covers: () => true, save() {}, restore: () => null } };
    };
    await bed.addAdaptor("test", defineAdaptor({ id: bundledId("Test"), create }));
    await bed.platform.runtime.start();
    return bed;
  }

  async deploy<E extends SettingEntry>(
    service: ServiceDefinition<E>,
    settings?: NoInfer<SettingValues<E>>,
  ): Promise<void> {
    const { services } = this.platform.runtime;
    services.install(service, settings);
    try {
      services.activate(service.id);
    } catch (error) {
      services.uninstall(service.id);
      throw withKitRemedy(error);
    }
    await this.settle();
  }

  async deactivate(service: ServiceDefinition): Promise<void> {
    this.platform.runtime.services.deactivate(service.id);
    await this.settle();
  }

  async addAdaptor<C>(name: string, adaptor: AdaptorDefinition<unknown, C>, properties?: Partial<C>): Promise<void> {
    const { adaptors } = this.platform.runtime;
    const entity = adaptors.create(name, adaptor, properties);
    adaptors.bind(name, name);
    await adaptors.activate(name);
    if (entity.state !== "failed") return await this.settle();
    const { failure } = entity;
    await adaptors.deactivate(name);
    adaptors.unbind(name);
    adaptors.remove(name);
    this.#errors = this.#errors.filter(({ error }) => error !== failure && error?.cause !== failure);
    throw withKitRemedy(failure);
  }

  stubLink<P>(name: string, type: AdaptorType<P>, provider: (invocation: Invocation) => P): Promise<void> {
    return this.addAdaptor(name, defineAdaptor({ id: bundledId("Stub"), type, create: () => ({ provider }) }));
  }

  limit(endpoint: string, maxrate: number): void {
    if (!(maxrate >= 0)) throw new RangeError(`Cannot limit ${endpoint}: maxrate is a number from 0, not ${maxrate}`);
    const { limiting } = this.platform;
    const others = [...limiting.limiters.all.values()].map(({ spec }) => spec).filter(({ name }) => name !== endpoint);
    limiting.limiters.configure([...others, { name: endpoint, type: "RATE", ...DEFAULTS.RATE, maxrate }], null);
    limiting.connections = new Map(limiting.connections).set(endpoint, endpoint);
  }

  async createTable<A, Q>(
    spec: ProfileSpec<A, Q>,
    name: string,
    profiles: Readonly<Record<string, Partial<A>>> = {},
  ): Promise<ManagedTable<A, Q>> {
    const table = await this.platform.profiles.createTable(spec, name);
    for (const [profile, values] of Object.entries(profiles)) await table.create(profile, values);
    await this.settle();
    return table;
  }

  startActivity(): TestActivity {
    // A restored session may have some of the handles.
    do this.#activities++; while (this.context.findActivity(String(this.#activities)) !== null);
    const activity = this.context.startActivity(String(this.#activities), null);
    return {
      ref: activity.ref,
      fire: async (type, payload, options) => {
        if (!this.context.fire(activity, type, payload, options)) {
          throw new Error("Cannot fire: the staging queue is full");
        }
        await this.settle();
      },
      end: async () => {
        this.context.endActivity(activity);
        await this.settle();
      },
    };
  }

  now(): number {
    return this.clock.now();
  }

  sleep(milliseconds: number): Promise<void> {
    return new Promise((resolve) => this.clock.wakeAt(this.clock.elapsed() + milliseconds, resolve));
  }

  async advance(milliseconds: number): Promise<void> {
    const end = this.clock.elapsed() + checkDuration("Cannot advance the clock", milliseconds);
    do await this.settle(); while (this.clock.runNext(end));
    this.clock.skip(Math.max(0, end - this.clock.elapsed()));
  }

  async settle(): Promise<void> {
    const { scheduler } = this.platform.runtime.kernel;
    let turns = 0;
    do {
      if (++turns > MOST_TURNS) throw new Error("The runtime never becomes idle: some handlers keep each other busy");
      await setImmediate();
    } while (!scheduler.idle || this.clock.runNext(this.clock.elapsed()));
    const [first] = this.#errors.splice(0);
    if (first !== undefined) throw new Error(`[${sourceLabel(first.source)}] ${first.message}`, { cause: first.error });
  }

  statesOf(sbb: SbbDefinition): unknown[] {
    const family = (entity: Entity): Entity[] => [entity, ...[...entity.children ?? []].flatMap(family)];
    return this.platform.runtime.services.list()
      .flatMap((service) => [...service.roots.values()].flatMap(family))
      .filter((entity) => entity.status === "live" && entity.type.definition.key === sbb.key)
      .sort((a, b) => a.serial - b.serial)
      .map((entity) => copyData("state", entity.state));
  }

  usageOf(service: ServiceDefinition, sbb: SbbDefinition = service.root): Record<string, number | SampleSummary> {
    return this.platform.usage.of({ kind: "sbb", service: service.id, sbb: sbb.id }).read();
  }

  alarms(): Alarm[] {
    return this.platform.alarms.list();
  }

  census(): Census {
    return this.platform.runtime.census();
  }

  async stop(): Promise<void> {
    const { runtime } = this.platform;
    if (runtime.state !== "running") return;
    let stopped = false;
    void runtime.stop({ timeout: 0 }).then(() => stopped = true);
    for (let wakes = 0; await this.settle(), !stopped; wakes++) {
      if (wakes < MOST_TURNS && this.clock.runNext(Infinity)) continue;
      throw new Error(`The runtime cannot stop. It holds ${JSON.stringify(this.census())}`);
    }
    await this.settle();
    this.platform.keeper?.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }
}

/**
 * Starts a whole runtime in memory, with a virtual clock and no socket. An error that a service or an adaptor throws
 * fails the call that the test is awaiting, unless `allowErrors` is set.
 */
export function startTestRuntime(options?: TestOptions): Promise<TestRuntime> {
  return TestBed.start(options);
}
