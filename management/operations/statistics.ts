import { z } from "zod";
import { BOUNDS, Distribution } from "../../actors/distribution.ts";
import { CeratopsError } from "../../actors/errors.ts";
import type { ParameterSetType, Statistic } from "../../facilities/statistics/parameter_set.ts";
import type { ParameterSets } from "../../facilities/statistics/parameter_sets.ts";
import { defineOperation } from "../api/operation.ts";
import { liveNodes, whereFound } from "../cluster/gather.ts";
import { definePart } from "../cluster/part.ts";
import { nodes } from "./schemas.ts";

const figure = z.number().nullable();

const distribution = z.object({
  count: z.number(),
  sum: z.number(),
  min: figure,
  max: figure,
  mean: figure,
  p50: figure,
  p90: figure,
  p95: figure,
  p99: figure,
  buckets: z.array(z.object({ upTo: figure.describe("Null for the last, which has no bound"), count: z.number() }))
    .describe("The buckets that are not empty. Each value is in just one"),
});

const setType = z.object({
  name: z.string(),
  description: z.string(),
  statistics: z.array(z.object({
    name: z.string(),
    kind: z.enum(["counter", "gauge", "sample"]),
    unit: z.enum(["bytes", "milliseconds"]).nullable(),
    description: z.string(),
  })),
});

const reading = z.object({
  name: z.string(),
  type: z.string(),
  node: z.int(),
  time: z.number().describe("Milliseconds since 1970"),
  values: z.record(z.string(), z.union([z.number(), distribution])),
});

export type SetType = z.infer<typeof setType>;
export type Reading = z.infer<typeof reading>;

const typeName = z.string().min(1).describe("The type of parameter set");

function typeIn(sets: ParameterSets, name: string): ParameterSetType {
  const found = sets.types().find((type) => type.name === name);
  if (found !== undefined) return found;
  throw new CeratopsError(
    "not-found",
    `There is no parameter set type ${JSON.stringify(name)}. List them with: listparametersettypes`,
  );
}

function described({ name, description, statistics }: ParameterSetType): SetType {
  return {
    name,
    description,
    statistics: statistics.map(({ name, kind, unit = null, description }) => ({ name, kind, unit, description })),
  };
}

function summaryOf(values: Distribution): z.infer<typeof distribution> {
  const { count, sum, min, max } = values;
  const [p50, p90, p95, p99] = [0.5, 0.9, 0.95, 0.99].map((share) => values.percentile(share));
  const extremes = count === 0 ? { min: null, max: null, mean: null } : { min, max, mean: sum / count };
  const buckets = [...values.buckets].map((count, at) => ({ upTo: BOUNDS[at] ?? null, count }));
  return { count, sum, ...extremes, p50, p90, p95, p99, buckets: buckets.filter(({ count }) => count > 0) };
}

function distributionOf({ count, sum, min, max, buckets }: z.infer<typeof distribution>): Distribution {
  const values = Object.assign(new Distribution(), { count, sum, min: min ?? Infinity, max: max ?? -Infinity });
  for (const { upTo, count } of buckets) values.buckets[upTo === null ? BOUNDS.length : BOUNDS.indexOf(upTo)] = count;
  return values;
}

function shownValue(value: Reading["values"][string] | undefined): number | string {
  if (typeof value !== "object") return value ?? "";
  const figures = (["min", "p50", "p95", "p99", "max"] as const).filter((name) => value[name] !== null);
  return [`count ${value.count}`, ...figures.map((name) => `${name} ${Number(value[name]!.toFixed(3))}`)].join(", ");
}

export const listParameterSetTypes = defineOperation({
  route: "GET /statistics/types",
  role: "view",
  summary: "List the types of parameter set",
  input: {},
  output: z.array(setType),
  commands: [{
    name: "listparametersettypes",
    show: (types) => types.map(({ name, description }) => ({ name, description })),
  }],
  run: (_, { namespace }) => namespace.platform.statistics.types().map(described),
});

export const getParameterSetType = defineOperation({
  route: "GET /statistics/types/{type}",
  role: "view",
  summary: "Show the statistics that a type of parameter set has",
  input: { type: typeName },
  output: setType,
  commands: [{
    name: "getparametersettype",
    args: ["type"],
    show: ({ description, statistics }) => ({ parts: [description, statistics] }),
  }],
  run: ({ type }, { namespace }) => described(typeIn(namespace.platform.statistics, type)),
});

export const listParameterSets = defineOperation({
  route: "GET /statistics/sets",
  role: "view",
  summary: "List the parameter sets, each before those that it sums",
  input: { type: typeName.optional() },
  output: z.array(z.object({ name: z.string(), type: z.string() })),
  commands: [{ name: "listparametersets", args: ["type"] }],
  run({ type }, { namespace: { platform: { statistics } } }) {
    if (type !== undefined) typeIn(statistics, type);
    return statistics.list(type).map((set) => ({ name: set.name, type: set.type.name }));
  },
});

const readHere = definePart("readParameterSet", (name: string, { node, namespace }): Reading => {
  const set = namespace.platform.statistics.named(name);
  const values = Object.entries(set.read()).map(([statistic, value]) => [
    statistic,
    typeof value === "number" ? value : summaryOf(value),
  ]);
  return { name, type: set.type.name, node: node.id, time: node.clock.now(), values: Object.fromEntries(values) };
});

/** A level that is a time, such as the uptime, has no sum. Nor has a figure of the whole cluster. */
function hasSum({ kind, unit, clusterWide }: Statistic): boolean {
  return !clusterWide && !(kind === "gauge" && unit === "milliseconds");
}

function totalOf(readings: readonly Reading[], type: ParameterSetType | undefined): Reading["values"] {
  if (readings.length === 1) return readings[0].values;
  const unsummed = type?.statistics.filter((statistic) => !hasSum(statistic)) ?? [];
  const names = Object.keys(readings[0].values).filter((name) => !unsummed.some((each) => each.name === name));
  return Object.fromEntries(names.map((name) => {
    const all = readings.map(({ values }) => values[name]);
    const samples = all.filter((each) => typeof each === "object");
    return samples.length === 0
      ? [name, all.filter((each) => typeof each === "number").reduce((sum, each) => sum + each, 0)]
      : [name, summaryOf(samples.reduce((sum, each) => sum.add(distributionOf(each)), new Distribution()))];
  }));
}

export const readParameterSet = defineOperation({
  route: "GET /statistics/sets/{set}",
  role: "view",
  summary: "Show the statistics of a parameter set, on each node and summed",
  input: {
    set: z.string().min(1).describe("The parameter set, such as Events.sip"),
    nodes: nodes.describe("The nodes. By default, all that have the set"),
  },
  output: z.object({
    ...reading.shape,
    node: z.int().describe("The node that answers"),
    values: reading.shape.values.describe("Summed over the nodes, but for times and the count of members"),
    nodes: z.array(reading).optional().describe("In a cluster, the reading of each node"),
  }),
  commands: [{
    name: "dumpstats",
    args: ["set"],
    show: ({ values, nodes = [] }) =>
      Object.keys(nodes[0]?.values ?? values).map((statistic) => ({
        statistic,
        value: shownValue(values[statistic]),
        ...Object.fromEntries(nodes.map((each) => [`node ${each.node}`, shownValue(each.values[statistic])])),
      })),
  }],
  async run({ set, nodes }, call) {
    const { node, namespace } = call;
    const readings = (await whereFound(call, readHere, set, liveNodes(call, nodes))).map(({ value }) => value);
    const [first] = readings;
    if (!node.peers.clustered) return first;
    const values = totalOf(readings, namespace.platform.statistics.types().find(({ name }) => name === first.type));
    return { ...first, node: node.id, time: node.clock.now(), values, nodes: readings };
  },
});
