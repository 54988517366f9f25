// A service that runs what a test gives it, in the test kit and on a virtual cluster.

import assert from "node:assert/strict";
import {
  type AdaptorContext,
  defineAdaptor,
  defineEvent,
  defineSbb,
  defineService,
  initial,
  link,
  on,
  type Sbb,
} from "ceratops";
import {
  Correlation,
  CorrelationAdaptor,
  CorrelationConfigSpec,
  CorrelationError,
  CorrelationFailure,
  CorrelationIdPoolSpec,
  type CorrelationProvider,
  CorrelationResult,
} from "ceratops/correlation";
import type { AdaptorDefinition } from "../../../actors/definitions/adaptor.ts";
import type { PoolAttributes } from "../../../adaptors/correlation/config/pool.ts";
import type { Platform } from "../../../facilities/platform.ts";
import { TestBed } from "../../../facilities/testing/test_runtime.ts";
import { NodeInfo } from "../../../facilities/this_node.ts";
import { entity, Fakes, idOf, service } from "../../management/fakes.ts";
import { VirtualConsole } from "../../scripts/console/virtual_console.ts";
import { VirtualCluster } from "../../support/virtual_cluster.ts";

export type Pools = Record<string, Partial<PoolAttributes>>;
export type Job<T> = (ids: CorrelationProvider, sbb: Pick<Sbb, "setRollbackOnly">) => T | Promise<T>;

export const PROPERTIES = { CorrelationIdPoolTable: "Pools", ConfigProfileTable: "Settings", ConfigProfile: "main" };
const Run = defineEvent<Job<void>>({ id: idOf("Run") });

export function range(min: number | bigint, counts: Record<number, number | bigint>, digits = 4) {
  return {
    IsPreconfiguredCorrelationIdSetUsed: false,
    NodeIds: Object.keys(counts).map(Number),
    CorrelationIDRangePerNode: Object.values(counts).map(String),
    MinCorrelationIDInCluster: String(min),
    MaxCorrelationIDInCluster: "9".repeat(digits),
    CorrelationIDNumberOfDigits: digits,
  };
}

export function listed(ids: string, ...AddressPrefixes: string[]) {
  return { PreconfiguredCorrelationIdSet: [ids], AddressPrefixes };
}

/** What a call gives, or the reason of its failure. */
export function outcome<T>(call: Promise<T>) {
  return call.catch((error) => {
    assert.ok(error instanceof CorrelationError, error);
    return error.reason;
  });
}

/** One node's service. */
export class Driver {
  readonly events: unknown[] = [];
  platform!: Platform;
  #context!: AdaptorContext;
  #jobs = 0;

  readonly adaptor = defineAdaptor({
    id: idOf("Driver"),
    create: (context: AdaptorContext) => (this.#context = context, { provider() {} }),
  }) as AdaptorDefinition;

  readonly service = defineService({
    root: defineSbb({
      id: idOf("Worker"),
      uses: { ids: link(Correlation, "ids") },
      on: [
        initial(Run, { by: "activity" }, (sbb, job) => job(sbb.uses.ids, sbb)),
        on(CorrelationResult, (_, result) => void this.events.push(result)),
        on(CorrelationFailure, (_, { id, reason }) => void this.events.push({ id, reason })),
      ],
    }),
  });

  constructor(private readonly wait: <T>(work: Promise<T>) => Promise<T>) {}

  /** Runs a job in a handler, and lets no time pass. */
  begin<T>(job: Job<T>) {
    const { promise, resolve, reject } = Promise.withResolvers<T>();
    const activity = this.#context.startActivity(`${++this.#jobs}`, null, { continuation: true });
    this.#context.fire(activity, Run, (ids, sbb) => Promise.try(job, ids, sbb).then(resolve, reject));
    this.#context.endActivity(activity);
    return promise;
  }

  run<T>(job: Job<T>) {
    return this.wait(this.begin(job));
  }

  allocate(data: unknown = "data", from?: Parameters<CorrelationProvider["allocate"]>[1]) {
    return this.run((ids) => outcome(ids.allocate(data, from).then(({ id }) => id)));
  }

  /** Allocates until it is refused. */
  drain(from?: Parameters<CorrelationProvider["allocate"]>[1]) {
    return this.run(async (ids) => {
      const all: string[] = [];
      for (let next; typeof (next = await outcome(ids.allocate("data", from))) !== "string";) all.push(next.id);
      return all;
    });
  }

  get(id: string) {
    return this.run((ids) => outcome(ids.get(id)));
  }

  peek(id: string) {
    return this.run((ids) => outcome(ids.peek(id)));
  }

  get entity() {
    return this.platform.runtime.adaptors.get("ids");
  }

  get status() {
    return this.entity.host.adaptor.status!();
  }

  get counts() {
    return this.platform.usage.of({ kind: "adaptor", entity: "ids" }).read();
  }

  get alarms() {
    return this.platform.alarms.list().filter(({ type }) => type.startsWith("correlation"));
  }
}

/** The entity `ids` in the test kit. With null, there is no table of pools. */
export async function startAlone(pools: Pools | null, options: { dataDir?: string; now?: number } = {}) {
  const bed = await TestBed.start(options);
  const node = new Driver(async (work) => (work.catch(() => {}), await bed.settle(), await work));
  node.platform = bed.platform;
  if (options.dataDir !== undefined) bed.platform.runtime.facilities.add(new NodeInfo(101, options.dataDir, "host"));
  const settings = await bed.createTable(CorrelationConfigSpec, "Settings", { main: {} });
  const table = pools === null ? null : await bed.createTable(CorrelationIdPoolSpec, "Pools", pools);
  await bed.addAdaptor("ids", CorrelationAdaptor, PROPERTIES);
  await bed.addAdaptor("driver", node.adaptor);
  await bed.deploy(node.service);
  return { bed, node, settings, table: table!, [Symbol.asyncDispose]: () => bed.stop() };
}

/** Nodes with the entity `ids`, and links that can misbehave. */
export class Correlating extends VirtualCluster {
  readonly drivers = new Map<number, Driver>();
  /** The delay of each copy of a message between adaptors. With none, it is lost. */
  fate: (text: string) => number[] = () => [0];

  constructor(private readonly pools: Pools, private readonly expiry: number) {
    super();
    const transportFor = this.links.transportFor.bind(this.links);
    this.links.transportFor = (epoch) => {
      const { listen, send } = transportFor(epoch);
      return {
        listen,
        send: (to, text) => {
          for (const delay of text.includes("/parcel") ? this.fate(text) : [0]) {
            if (delay === 0) send(to, text);
            else this.clock.wakeAt(this.clock.elapsed() + delay, () => send(to, text));
          }
        },
      };
    };
  }

  static async start(pools: Pools, { nodes = [1, 2, 3], expiry = 30_000 } = {}) {
    const cluster = new Correlating(pools, expiry);
    for (const id of nodes) await cluster.join(id);
    await cluster.advance(1000);
    return cluster;
  }

  async join(id: number) {
    const driver = new Driver((work) => this.until(work));
    const fakes = new Fakes();
    const bundle = fakes.bundle({
      adaptors: [CorrelationAdaptor as AdaptorDefinition, driver.adaptor],
      services: [driver.service],
      specs: [CorrelationConfigSpec, CorrelationIdPoolSpec],
      firstTables: [
        { name: "Pools", spec: CorrelationIdPoolSpec, profiles: this.pools },
        {
          name: "Settings",
          spec: CorrelationConfigSpec,
          profiles: { main: { CorrelationIDExpiryTimerPeriod: this.expiry } },
        },
      ],
      vitalEntities: [],
      firstState: () =>
        fakes.state({
          entities: [
            entity("ids", CorrelationAdaptor as AdaptorDefinition, { properties: PROPERTIES }),
            entity("driver", driver.adaptor),
          ],
          links: [{ name: "ids", entity: "ids" }],
          services: [service(driver.service)],
        }),
    });
    driver.platform = (await this.add(id, bundle)).platform;
    this.drivers.set(id, driver);
  }

  override kill(id: number) {
    this.drivers.delete(id);
    super.kill(id);
  }

  on(id: number) {
    return this.drivers.get(id)!;
  }

  command(line: string, id = 1) {
    return new VirtualConsole(this.app(id)).run(line);
  }

  /** Changes the default pool, and waits until every node has the change in its table. */
  async edit(attributes: Partial<PoolAttributes>, id = 1) {
    await this.client(id).updateProfile({ table: "Pools", profile: "default", attributes });
    await this.advance(250);
  }
}
