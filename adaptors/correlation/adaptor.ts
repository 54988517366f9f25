import {
  type Adaptor,
  type AdaptorActivity,
  type AdaptorContext,
  type AdaptorDefinition,
  defineAdaptor,
  type Invocation,
} from "../../actors/definitions/adaptor.ts";
import { bundledId } from "../../actors/definitions/component_id.ts";
import { optional, type Resolved } from "../../actors/definitions/use.ts";
import { CeratopsError, messageOf } from "../../actors/errors.ts";
import { decodeData, encodeData } from "../../actors/sessions/encoding.ts";
import { copyData } from "../../actors/transactions/plain_data.ts";
import { checkOptions } from "../../facilities/connections/call_options.ts";
import { QueryActivities } from "../../facilities/connections/query_activities.ts";
import { profileTables } from "../../facilities/profiles/profiles.ts";
import { usage } from "../../facilities/statistics/usage.ts";
import { thisNode } from "../../facilities/this_node.ts";
import {
  type Allocation,
  Correlation,
  CorrelationError,
  CorrelationFailure,
  type CorrelationProvider,
  CorrelationResult,
  type PoolChoice,
} from "./api.ts";
import type { Message } from "./cluster/peers.ts";
import { sizeOf } from "./config/blocks.ts";
import { LONGEST_ID } from "./config/pool.ts";
import {
  checkProperties,
  type CorrelationProperties,
  emptySettings,
  pendingChanges,
  PROPERTIES,
  readSettings,
  UnreadableProfile,
} from "./config/settings.ts";
import { CorrelationConfigSpec, CorrelationIdPoolSpec } from "./config/specs.ts";
import { Correlator, PATIENCE } from "./correlator.ts";
import { Reports, USAGE } from "./reports.ts";

const USES = {
  node: optional(thisNode()),
  configs: profileTables(CorrelationConfigSpec),
  pools: profileTables(CorrelationIdPoolSpec),
  usage: usage(USAGE),
};
/** Characters of one id's data, once encoded. */
const LARGEST_DATA = 65_536;

class CorrelationEntity implements Adaptor<CorrelationProvider, CorrelationProperties> {
  readonly #reports: Reports;
  readonly #queries: QueryActivities;
  #properties!: CorrelationProperties;
  #correlator: Correlator | null = null;
  /** Why it has had no valid settings since it was activated. */
  #fault: string | null = null;

  constructor(private readonly context: AdaptorContext<unknown, Resolved<typeof USES>>) {
    this.#reports = new Reports(context);
    this.#queries = new QueryActivities(context);
  }

  provider(invocation: Invocation): CorrelationProvider {
    return {
      allocate: (data, from) => this.#allocate(data, from, invocation),
      get: (id) => this.#lookUp(id, false),
      peek: (id) => this.#lookUp(id, true),
      release: (id) => {
        const checked = checkId(id);
        invocation.onCommit(() => this.#correlator?.release(checked));
      },
      request: (id, options) => {
        checkOptions("request a correlation id's data", options, ["peek"]);
        const peek = options?.peek === true;
        checkId(id);
        return this.#queries.start(invocation, {
          description: `Correlation ${peek ? "peek" : "get"}`,
          timeout: 2 * PATIENCE,
          run: async () => ({ id, data: await this.#lookUp(id, peek) }),
          result: CorrelationResult,
          failure: CorrelationFailure,
          failureOf: (error) => ({
            id,
            reason: error instanceof CorrelationError ? error.reason : "unavailable",
            message: messageOf(error),
          }),
        });
      },
    };
  }

  configure(properties: CorrelationProperties): void {
    this.#properties = properties;
  }

  /** With bad settings it is active too, so that it keeps copies for the other nodes, and a reload can mend it. */
  activate(): void {
    const { entity, uses } = this.context;
    let settings = emptySettings();
    this.#fault = null;
    try {
      settings = readSettings(this.#properties, uses);
    } catch (error) {
      this.#fault = `Adaptor entity ${entity} has no valid settings. ${messageOf(error)}`;
      this.#reports.raise(error instanceof UnreadableProfile ? "profile" : "config", this.#fault);
    }
    this.#correlator = new Correlator(this.context, uses.usage, this.#reports, uses.node, settings);
    uses.usage.gauge("idsHeld", () => this.#correlator?.ledger.held ?? 0);
    this.#queries.open();
  }

  reconfigure(properties: CorrelationProperties): void {
    const settings = readSettings(properties, this.context.uses);
    this.#properties = properties;
    this.#fault = null;
    this.#reports.clear("config", "profile");
    this.#correlator?.configure(settings);
  }

  stopping(): void {
    this.#queries.close();
    this.#correlator?.close();
    this.#correlator = null;
    this.#reports.clear();
  }

  deactivate(): void {
    this.stopping();
  }

  received(message: unknown, from: number): void {
    this.#correlator?.peers.receive(message as Message, from);
  }

  activityEnded(activity: AdaptorActivity): void {
    this.#correlator?.ownership.activityEnded(activity);
  }

  queryLiveness(): void {
    // A query has its own timeout, and the presence lasts for as long as the entity is active.
  }

  describeActivity(activity: AdaptorActivity): string {
    return this.#queries.describe(activity) ?? "Shows the other nodes that this correlation entity is active";
  }

  status(): Record<string, unknown> {
    if (this.#correlator === null) return { pools: {} };
    const { settings, ownership, peers, ledger } = this.#correlator;
    const pools: Record<string, Record<number, unknown>> = Object.create(null);
    for (const block of settings.layout.blocks) {
      const range = "first" in block && { first: block.first, last: block.last };
      (pools[block.pool] ??= {})[block.node] = { ids: String(sizeOf(block)), ...range };
    }
    return {
      trouble: this.#fault ?? (ownership.settled ? null : ownership.trouble),
      pendingChanges: pendingChanges(settings, () => readSettings(this.#properties, this.context.uses)),
      expiryPeriod: settings.config.CorrelationIDExpiryTimerPeriod,
      idsHeld: ledger.held,
      copiesOn: peers.present.sort((one, other) => one - other),
      pools: { ...pools },
    };
  }

  #active(): Correlator {
    if (this.#correlator !== null && this.#fault === null) return this.#correlator;
    const inactive = `Adaptor entity ${this.context.entity} is not active`;
    throw new CorrelationError("unavailable", this.#correlator === null ? inactive : this.#fault!);
  }

  async #allocate(data: unknown, from: PoolChoice | undefined, invocation: Invocation): Promise<Allocation> {
    checkChoice(from);
    const encoded = encodeData(copyData("Cannot allocate a correlation id: data", data));
    if (encoded.length > LARGEST_DATA) {
      const size = `the data has ${encoded.length} characters as JSON, and may have ${LARGEST_DATA}`;
      throw new CeratopsError("invalid", `Cannot allocate a correlation id: ${size}`);
    }
    const correlator = this.#active();
    const counts = this.context.uses.usage;
    try {
      const allocation = await correlator.allocate(encoded, from, invocation);
      counts.increment("allocations");
      return allocation;
    } catch (error) {
      counts.increment("allocationsRefused");
      throw error;
    }
  }

  async #lookUp<T>(id: string, peek: boolean): Promise<T> {
    return decodeData(await this.#active().lookUp(checkId(id), peek)) as T;
  }
}

/** A choice that is passed over would give an id of the wrong pool. */
function checkChoice(from: PoolChoice | undefined): void {
  const action = "allocate a correlation id";
  checkOptions(action, from, ["pool", "address"]);
  const given = [from?.pool, from?.address].filter((value) => value !== undefined);
  if (given.length > 1) throw new CeratopsError("invalid", `Cannot ${action}: give a pool or an address, not both`);
  if (given.some((value) => typeof value !== "string")) {
    throw new CeratopsError("invalid", `Cannot ${action}: a pool or an address is text, not ${typeof given[0]}`);
  }
}

/** An id comes from a caller, so one that is too long for any pool is cut, and is then unknown like any other. */
function checkId(id: string): string {
  if (typeof id === "string") return id.slice(0, LONGEST_ID + 1);
  throw new CeratopsError("invalid", `A correlation id is text, since a number would lose digits, not ${typeof id}`);
}

/** Gives out ids from pools, and keeps the data of each until it is asked for, on any node. */
export const CorrelationAdaptor: AdaptorDefinition<CorrelationProvider, CorrelationProperties> = defineAdaptor({
  id: bundledId("Correlation"),
  type: Correlation,
  properties: PROPERTIES,
  uses: USES,
  events: [CorrelationResult, CorrelationFailure],
  stopsLast: true,
  verify: checkProperties,
  create: (context) => new CorrelationEntity(context),
});
