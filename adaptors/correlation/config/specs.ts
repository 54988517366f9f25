import { bundledId } from "../../../actors/definitions/component_id.ts";
import { type Field, field, type ValuesOf } from "../../../actors/definitions/field.ts";
import { defineProfileSpec, type ProfileSpec } from "../../../actors/definitions/profile_spec.ts";
import { blocksOf, MOST_DIGITS, type PoolAttributes } from "./pool.ts";

const DAY = 86_400_000;

const CONFIG = {
  CorrelationIDExpiryTimerPeriod: field.integer({
    default: 30_000,
    min: 1,
    max: DAY,
    description: "Milliseconds for which an id is held at most",
  }),
  NumberOfThreadPool: field.integer({ default: 5, min: 1, description: "It has no effect: a node has one thread" }),
  StateDistributionTimeout: field.integer({
    default: 3000,
    min: 1,
    max: DAY,
    description: "Milliseconds for which allocations wait while a node takes its ids over from the others",
  }),
};

/** How an entity treats the ids of all its pools. */
export type ConfigAttributes = ValuesOf<typeof CONFIG>;

/** One profile of it configures an entity. */
export const CorrelationConfigSpec: ProfileSpec<ConfigAttributes, Record<never, never>, true> = defineProfileSpec({
  id: bundledId("CorrelationConfig"),
  attributes: CONFIG,
});

const texts = (value: string[], description: string): Field<readonly string[]> =>
  field.list(field.string(), { default: value, description });

/** Each profile is a pool of that name. */
export const CorrelationIdPoolSpec: ProfileSpec<PoolAttributes, Record<never, never>, true> = defineProfileSpec({
  id: bundledId("CorrelationIdPool"),
  attributes: {
    AddressPrefixes: texts([], "The addresses that choose this pool begin with one of these. The default has none"),
    NodeIds: field.list(field.integer({ min: 1 }), { default: [101], description: "The nodes that have ids in it" }),
    IsPreconfiguredCorrelationIdSetUsed: field.boolean({ default: true, description: "Listed ids, or else a range" }),
    PreconfiguredCorrelationIdSet: texts(
      ["34610000001:34610000002:34610000003"],
      "For each node, its ids with colons between them",
    ),
    // These are text, since a number would lose the digits after the 15th.
    MinCorrelationIDInCluster: field.string({ default: "0", description: "The first id of the range" }),
    MaxCorrelationIDInCluster: field.string({ default: "999", description: "The last id that the range may have" }),
    CorrelationIDNumberOfDigits: field.integer({
      default: 10,
      min: 1,
      max: MOST_DIGITS,
      description: "The length to which the ids of the range are padded with zeros",
    }),
    CorrelationIDRangePerNode: texts(["1000"], "For each node, how many ids of the range it has"),
  },
  verify: (pool) => void blocksOf(pool.profileName, pool),
});
