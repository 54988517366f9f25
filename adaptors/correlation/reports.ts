import type { AdaptorContext, AdaptorTimer } from "../../actors/definitions/adaptor.ts";
import type { AlarmLevel } from "../../actors/definitions/reporting.ts";
import type { Usage } from "../../facilities/statistics/usage.ts";

export const USAGE = {
  correlationGets: { kind: "counter", description: "Lookups that services have made on this node" },
  localGets: { kind: "counter", description: "Lookups of this node's own ids" },
  remoteGets: { kind: "counter", description: "Lookups of any other id" },
  localDelivery: { kind: "counter", description: "Lookups of this node's own ids that gave data" },
  remoteDelivery: { kind: "counter", description: "Lookups from other nodes that found data for this node's ids" },
  unknown: { kind: "counter", description: "Lookups of an id that is in no pool" },
  allocations: { kind: "counter", description: "Ids that this node has given out" },
  allocationsRefused: { kind: "counter", description: "Allocations that got no id" },
  expired: { kind: "counter", description: "Ids of this node's that were held until they expired" },
  idsHeld: { kind: "gauge", description: "Ids that are held in the whole cluster, as this node knows it" },
} as const;

export type Counts = Usage<typeof USAGE>;

const ALARMS = {
  config: { type: "correlationra.config", level: "critical" },
  profile: { type: "correlationra.config.profile", level: "critical" },
  distribution: { type: "correlation.distribution", level: "major" },
  noIds: { type: "correlation.pool.noids", level: "warning" },
} satisfies Record<string, { type: string; level: AlarmLevel }>;

type Kind = keyof typeof ALARMS;

/** Milliseconds that a pool must have an id and refuse nobody, so that a full one does not flap. */
const RELIEF = 5000;

/** An entity's alarms. */
export class Reports {
  readonly #dry = new Map<string, { readonly alarm: string; relief: AdaptorTimer | null }>();

  constructor(private readonly context: Pick<AdaptorContext, "entity" | "alarms" | "createTimer">) {}

  raise(kind: Kind, message: string, instance: string = this.context.entity): string {
    return this.context.alarms.raise({ ...ALARMS[kind], instance, message });
  }

  /** With no kind, it clears them all. */
  clear(...kinds: Kind[]): void {
    for (const kind of kinds.length > 0 ? kinds : Object.keys(ALARMS) as Kind[]) {
      this.context.alarms.clearAll(ALARMS[kind].type);
      if (kind === "noIds") this.#dry.clear();
    }
  }

  ranDry(pool: string, message: string): void {
    this.#dry.get(pool)?.relief?.stop();
    this.#dry.set(pool, { alarm: this.raise("noIds", message, `${this.context.entity}:${pool}`), relief: null });
  }

  replenished(pool: string): void {
    const dry = this.#dry.get(pool);
    if (dry === undefined || dry.relief !== null) return;
    dry.relief = this.context.createTimer(() => {
      if (this.#dry.get(pool) === dry) this.#dry.delete(pool);
      this.context.alarms.clear(dry.alarm);
    });
    dry.relief.start(RELIEF);
  }
}
