import { z } from "zod";
import type { Source } from "../../../actors/definitions/reporting.ts";
import { CeratopsError } from "../../../actors/errors.ts";
import { sourceKey, sourceLabel } from "../../../facilities/source.ts";
import { DEFAULT_SET, type SourceUsage } from "../../../facilities/statistics/source_usage.ts";
import type { Call } from "../../api/call.ts";
import { defineOperation, type Shown } from "../../api/operation.ts";
import { liveNodes, whereFound } from "../../cluster/gather.ts";
import { definePart, type Site } from "../../cluster/part.ts";
import type { Draft } from "../../desired_state.ts";
import { type DesiredUsage, MOST_SETS } from "../../statistics/desired_statistics.ts";
import { findComponent } from "../../values/component_text.ts";
import { componentOf, done, nameOf, nodeId, nodes } from "../schemas.ts";

const input = {
  type: z.enum(["sbb", "resourceadaptorentity", "profiletable", "subsystem"]).describe("The kind of source"),
  source: z.string().min(1).describe("The service, adaptor entity, profile table or subsystem"),
  set: z.string().optional().describe("A named set of parameters, in place of the default one"),
  sbb: componentOf("An SBB of the service, in place of its root").optional(),
};

const figure = z.number().nullable();
const parameters = z.record(
  z.string(),
  z.union([z.number(), z.object({ count: z.int(), min: figure, max: figure, mean: figure })]),
);
const output = z.object({
  parameters: parameters.describe("Summed over the nodes"),
  sets: z.array(z.string()).describe("The named sets of the source"),
  nodes: z.array(z.object({ node: nodeId, parameters })).optional().describe("In a cluster, those of each node"),
});
const ON_NODES = { ...input, nodes: nodes.describe("The nodes. By default, all that have the source") };

type Value = z.infer<typeof parameters>[string];
type Input = z.infer<z.ZodObject<typeof input>>;
type Output = z.infer<typeof output>;

function sourceOf(site: Site, { type, source, sbb }: Input): Source {
  if (type === "resourceadaptorentity") return { kind: "adaptor", entity: source };
  if (type === "profiletable") return { kind: "profile-table", table: source };
  if (type === "subsystem") return { kind: "subsystem", name: source };
  const { id, root, sbbs } = site.namespace.catalogue.services.named(source);
  return { kind: "sbb", service: id, sbb: (sbb === undefined ? root : findComponent("SBB", sbbs, sbb)).id };
}

const readHere = definePart("readUsage", ({ reset, ...given }: Input & { reset: boolean }, site): Output => {
  const usage = site.namespace.platform.usage.of(sourceOf(site, given));
  // Rhino's command takes this word here. Reading and resetting need different roles, so each is a command.
  if (!reset && given.set === "reset" && !usage.setNames().includes("reset")) {
    throw new CeratopsError("invalid", "To read usage parameters and reset them, use: resetusagestats");
  }
  return { parameters: usage.read({ set: given.set, reset }), sets: usage.setNames() };
});

function add(one: Value | undefined, other: Value): Value {
  if (typeof one === "number" && typeof other === "number") return one + other;
  if (typeof one !== "object" || typeof other !== "object" || one.count === 0) return other;
  if (other.count === 0) return one;
  const count = one.count + other.count;
  const mean = (one.mean! * one.count + other.mean! * other.count) / count;
  return { count, min: Math.min(one.min!, other.min!), max: Math.max(one.max!, other.max!), mean };
}

async function read(call: Call, { nodes, ...given }: Input & { nodes?: number[] }, reset: boolean): Promise<Output> {
  const answers = await whereFound(call, readHere, { ...given, reset }, liveNodes(call, nodes));
  if (!call.node.peers.clustered) return answers[0].value;
  const sums = new Map<string, Value>();
  for (const { value } of answers) {
    for (const [name, each] of Object.entries(value.parameters)) sums.set(name, add(sums.get(name), each));
  }
  return {
    parameters: Object.fromEntries(sums),
    sets: [...new Set(answers.flatMap(({ value }) => value.sets))],
    nodes: answers.map(({ node, value: { parameters } }) => ({ node, parameters })),
  };
}

function shownValue(value: Value | undefined): number | string {
  if (typeof value !== "object") return value ?? "";
  return Object.entries(value).map(([name, each]) => `${name} ${each ?? "-"}`).join(", ");
}

function show({ parameters, sets, nodes = [] }: Output): Shown {
  const rows = Object.entries(parameters).map(([parameter, value]) => ({
    parameter,
    value: shownValue(value),
    ...Object.fromEntries(nodes.map((each) => [`node ${each.node}`, shownValue(each.parameters[parameter])])),
  }));
  return sets.length === 0 ? rows : { parts: [rows, `Named sets: ${sets.join(", ")}`] };
}

export const getUsage = defineOperation({
  route: "GET /usage/{type}/{source}",
  role: "view",
  summary: "Show the usage parameters of a source",
  input: ON_NODES,
  output,
  commands: [{ name: "dumpusagestats", args: ["type", "source", "set"], show }],
  run: (given, call) => read(call, given, false),
});

export const resetUsage = defineOperation({
  route: "DELETE /usage/{type}/{source}",
  role: "operate",
  summary: "Show the usage parameters of a source, and set them to zero in the same step",
  input: ON_NODES,
  output,
  commands: [{ name: "resetusagestats", args: ["type", "source", "set"], show }],
  run: (given, call) => read(call, given, true),
});

const { set: _, ...ofSource } = input;
const setName = nameOf("The name of the set");

/** Edits what is asked for one source, and keeps no entry that asks for nothing. */
function changeUsage(
  call: Call,
  given: Input,
  edit: (entry: Draft<DesiredUsage>, usage: SourceUsage) => void,
): Promise<void> {
  return call.change((_, { document }) => {
    const usage = call.namespace.platform.usage.of(sourceOf(call, given));
    const [namespace, source] = [call.namespace.name, sourceKey(usage.source)];
    const all = document.statistics?.usage ?? [];
    const entry = all.find((each) => each.namespace === namespace && each.source === source) ??
      { namespace, source, sets: [], notifying: [] };
    edit(entry, usage);
    const entries = [...new Set([...all, entry])];
    document.statistics = { usage: entries.filter(({ sets, notifying }) => sets.length + notifying.length > 0) };
  });
}

export const createUsageSet = defineOperation({
  route: "PUT /usage/{type}/{source}/sets/{name}",
  role: "operate",
  summary: "Create a named set of usage parameters",
  input: { ...ofSource, name: setName },
  output: done,
  commands: [{
    name: "createusageparameterset",
    args: ["type", "source", "name"],
    show: (_, { name }) => `Created usage parameter set ${name}`,
  }],
  async run({ name, ...given }, call) {
    const action = `Cannot create usage parameter set ${JSON.stringify(name)}`;
    await changeUsage(call, given, ({ sets }, usage) => {
      if (name === DEFAULT_SET || usage.setNames().includes(name)) {
        throw new CeratopsError("conflict", `${action}: ${sourceLabel(usage.source)} has one of that name`);
      }
      if (sets.push(name) > MOST_SETS) {
        throw new CeratopsError(
          "conflict",
          `${action}: a source has at most ${MOST_SETS}. Remove one with: removeusageparameterset`,
        );
      }
    });
    return {};
  },
});

export const removeUsageSet = defineOperation({
  route: "DELETE /usage/{type}/{source}/sets/{name}",
  role: "operate",
  summary: "Remove a named set of usage parameters, with its values",
  input: { ...ofSource, name: setName },
  output: done,
  commands: [{
    name: "removeusageparameterset",
    args: ["type", "source", "name"],
    show: (_, { name }) => `Removed usage parameter set ${name}`,
  }],
  async run({ name, ...given }, call) {
    await changeUsage(call, given, (entry, usage) => {
      usage.set(name);
      if (!entry.sets.includes(name)) {
        throw new CeratopsError(
          "conflict",
          `Cannot remove usage parameter set ${JSON.stringify(name)}: ${sourceLabel(usage.source)} made it for itself`,
        );
      }
      entry.sets = entry.sets.filter((each) => each !== name);
    });
    return {};
  },
});

export const listUsageNotifications = defineOperation({
  route: "GET /usage/{type}/{source}/notifications",
  role: "view",
  summary: "Show which usage parameters of a source send a notification for each update",
  input: ofSource,
  output: z.array(z.object({ parameter: z.string(), enabled: z.boolean() })),
  commands: [{ name: "listusagenotificationsenabled", args: ["type", "source"] }],
  run: (given, call) =>
    [...call.namespace.platform.usage.of(sourceOf(call, given)).parameters]
      .map(([parameter, { notifies }]) => ({ parameter, enabled: notifies })),
});

export const setUsageNotifications = defineOperation({
  route: "PUT /usage/{type}/{source}/notifications/{parameter}",
  role: "operate",
  summary: "Switch the notifications of a usage parameter on or off, in every set of its source",
  input: {
    ...ofSource,
    parameter: z.string().min(1).describe("The usage parameter"),
    enabled: z.boolean().describe("Whether each update sends a notification"),
  },
  output: done,
  commands: [{
    name: "setusagenotificationsenabled",
    args: ["type", "source", "parameter", "enabled"],
    show: (_, { parameter, enabled }) => `Usage notifications for ${parameter} are ${enabled ? "on" : "off"}`,
  }],
  async run({ parameter, enabled, ...given }, call) {
    await changeUsage(call, given, (entry, usage) => {
      if (!entry.notifying.includes(parameter)) usage.parameter(parameter);
      entry.notifying = [...entry.notifying.filter((each) => each !== parameter), ...enabled ? [parameter] : []];
    });
    return {};
  },
});
