import { z } from "zod";
import { CeratopsError } from "../../../actors/errors.ts";
import { BUILT_IN, type LimiterSpec, type LimiterType } from "../../../facilities/limiters/limiter_spec.ts";
import { dotted } from "../../../facilities/statistics/parameter_sets.ts";
import { rulesReading } from "../../alarms/rules_reading.ts";
import type { Call } from "../../api/call.ts";
import { type Command, defineOperation } from "../../api/operation.ts";
import type { Draft } from "../../desired_state.ts";
import {
  type DesiredLimiter,
  limitersIn,
  limiterType,
  PROPERTIES,
  specOn,
  statisticsOf,
} from "../../limiters/desired_limiters.ts";
import { nodes } from "../schemas.ts";
import { type Detail, detail, detailOf, detailsOf, showDetail } from "./limiter_detail.ts";
import { changeSection, limiterIn, limiterName as name, sectionOf } from "./section.ts";

const WHICH = { nodes: nodes.describe("The nodes whose figures to show. By default, all") };

export const listLimiters = defineOperation({
  route: "GET /limiters",
  role: "view",
  summary: "List the limiters",
  nodeWide: true,
  input: WHICH,
  output: z.array(detail),
  commands: [{
    name: "listlimiters",
    show: (all) =>
      all.map(({ name, type, properties: { parent, bypassed }, unitsUsed, unitsRejected }) => (
        { name, type, parent, bypassed, used: unitsUsed, rejected: unitsRejected }
      )),
  }],
  run: ({ nodes }, call) => detailsOf(call, limitersIn(sectionOf(call)), nodes),
});

export const getLimiter = defineOperation({
  route: "GET /limiters/{name}",
  role: "view",
  summary: "Show a limiter's properties, and what it has let by and refused",
  nodeWide: true,
  input: { name, ...WHICH },
  output: detail,
  commands: [{ name: "getlimiterinfo", args: ["name"], show: showDetail }],
  run: ({ name, nodes }, call) => detailOf(call, limiterIn(sectionOf(call), name), nodes),
});

export const createLimiter = defineOperation({
  route: "POST /limiters",
  role: "operate",
  summary: "Create a limiter",
  nodeWide: true,
  input: { name, type: limiterType.default("RATE").describe("How it decides") },
  output: detail,
  commands: [{ name: "createlimiter", args: ["name"], show: ({ name, type }) => `Created ${type} limiter ${name}` }],
  async run({ name, type }, call) {
    const action = `Cannot create limiter ${name}`;
    await changeSection(call, action, (section) => {
      if (limitersIn(section).some((each) => each.name === name)) {
        throw new CeratopsError("conflict", `${action}: it exists already`);
      }
      (section.limiters ??= []).push({ name, type, properties: {} });
    });
    return detailOf(call, limiterIn(sectionOf(call), name));
  },
});

export const removeLimiter = defineOperation({
  route: "DELETE /limiters/{name}",
  role: "operate",
  summary: "Remove a limiter that has no child and no endpoint",
  nodeWide: true,
  input: { name },
  output: z.object({ rules: z.array(z.string()).describe("The threshold rules that read its parameter set") }),
  commands: [{
    name: "removelimiter",
    args: ["name"],
    show: ({ rules }, { name }) => ({
      parts: [
        `Removed limiter ${name}`,
        ...rules.map((rule) =>
          `Threshold rule ${JSON.stringify(rule)} reads its statistics. Change or remove the rule`
        ),
      ],
    }),
  }],
  async run({ name }, call) {
    const action = `Cannot remove limiter ${name}`;
    const refuse = (cause: string): never => {
      throw new CeratopsError("conflict", `${action}: ${cause}`);
    };
    await changeSection(call, action, (section) => {
      limiterIn(section, name);
      if (BUILT_IN.some((each) => each.name === name)) refuse("it is built in. Set it aside with -bypassed true");
      const child = section.limiters!.find(({ properties }) => properties.parent === name);
      if (child !== undefined) refuse(`it is the parent of ${child.name}. Free that with -unset parent`);
      const { endpoint, namespace } = section.connections?.find(({ limiter }) => limiter === name) ?? {};
      if (endpoint !== undefined) {
        const where = namespace === "" ? "" : ` of namespace ${namespace}`;
        refuse(`endpoint ${endpoint}${where} is connected to it. Free that with: disconnectlimiterendpoint`);
      }
      section.limiters = section.limiters!.filter((each) => each.name !== name);
    });
    return { rules: rulesReading(call.node.revisions.latest.document, dotted("Limiters", [name])) };
  },
});

const COMMANDS: Record<LimiterType, string> = {
  RATE: "configureratelimiter",
  QUEUE_SATURATION: "configuresaturationlimiter",
  ABSOLUTE_STAT: "configureabsolutestatlimiter",
  RELATIVE_STAT: "configurerelativestatlimiter",
};

const WHAT_AND_WHERE = {
  name,
  nodes: nodes.describe("The nodes to set it for. With none it becomes the default, and no node keeps its own value"),
  unset: z.array(z.string()).default([]).describe("Properties to take back to their defaults"),
};

type Change = z.output<z.ZodObject<typeof WHAT_AND_WHERE>> & Record<string, unknown>;

async function configure(type: LimiterType, { name, nodes, unset, ...given }: Change, call: Call): Promise<Detail> {
  const action = `Cannot configure limiter ${name}`;
  const names = Object.keys(PROPERTIES[type].shape);
  const unknown = unset.find((each) => !names.includes(each.toLowerCase()));
  if (unknown !== undefined) {
    throw new CeratopsError(
      "invalid",
      `${action}: ${JSON.stringify(unknown)} is unknown. Known names: ${names.join(", ")}`,
    );
  }
  await changeSection(call, action, (section) => {
    const limiter = limiterIn(section, name) as Draft<DesiredLimiter>;
    if (limiter.type !== type) {
      throw new CeratopsError("conflict", `${action}: its type is ${limiter.type}. Use: ${COMMANDS[limiter.type]}`);
    }
    if (!(section.limiters ??= []).includes(limiter)) section.limiters.push(limiter);
    const own = limiter.nodes ?? {};
    const targets = nodes?.map((id) => own[id] ??= {}) ?? [limiter.properties];
    for (const properties of nodes === undefined ? [limiter.properties, ...Object.values(own)] : targets) {
      for (const each of [...unset, ...Object.keys(given)]) delete properties[each.toLowerCase()];
    }
    for (const properties of targets) Object.assign(properties, given);
    limiter.nodes = Object.fromEntries(Object.entries(own).filter(([, each]) => Object.keys(each).length > 0));
    // A statistic that has gone since it was named must not stand in the way of other changes.
    if (Object.keys(given).some((each) => /(?:parameterset|statistic)$/.test(each))) {
      for (const node of nodes ?? [null]) checkStatistics(call, specOn(limiter, node));
    }
  });
  return detailOf(call, limiterIn(sectionOf(call), name));
}

function checkStatistics({ node }: Call, spec: LimiterSpec): void {
  for (const [name, statistic] of statisticsOf(spec)) {
    const set = name === null ? null : node.platform.statistics.named(name);
    if (statistic !== null) set?.value(statistic);
  }
}

function declarationOf(type: LimiterType, what: string) {
  const command: Command<{ name: string; bypassed?: boolean }, Detail> = {
    name: COMMANDS[type],
    args: ["name"],
    syntax: { usage: "", parse: readWords },
    show: showDetail,
  };
  return {
    role: "operate",
    summary: `Set the properties of ${what}`,
    nodeWide: true,
    output: detail,
    commands: [command],
    run: (change: Change, call: Call): Promise<Detail> => configure(type, change, call),
  } as const;
}

/** The console takes a switch with no value, so the word after `-bypassed` arrives here. */
function readWords(words: readonly string[]): { name?: string; bypassed?: boolean } {
  const truth = words.length === 2 ? words.findLastIndex((word) => /^(?:true|false)$/i.test(word)) : -1;
  if (truth >= 0) return { name: words[1 - truth], bypassed: words[truth].toLowerCase() === "true" };
  if (words.length <= 1) return { name: words[0] };
  throw new CeratopsError(
    "invalid",
    "Cannot configure the limiter: give one name, and each property as -property value",
  );
}

export const configureRateLimiter = defineOperation({
  ...declarationOf("RATE", "a rate limiter"),
  route: "PATCH /limiters/{name}/rate",
  input: { ...WHAT_AND_WHERE, ...PROPERTIES.RATE.shape },
});

export const configureSaturationLimiter = defineOperation({
  ...declarationOf("QUEUE_SATURATION", "a limiter that follows the staging queue"),
  route: "PATCH /limiters/{name}/saturation",
  input: { ...WHAT_AND_WHERE, ...PROPERTIES.QUEUE_SATURATION.shape },
});

export const configureAbsoluteStatLimiter = defineOperation({
  ...declarationOf("ABSOLUTE_STAT", "a limiter that follows a statistic"),
  route: "PATCH /limiters/{name}/absolute-stat",
  input: { ...WHAT_AND_WHERE, ...PROPERTIES.ABSOLUTE_STAT.shape },
});

export const configureRelativeStatLimiter = defineOperation({
  ...declarationOf("RELATIVE_STAT", "a limiter that follows one statistic as a percentage of another"),
  route: "PATCH /limiters/{name}/relative-stat",
  input: { ...WHAT_AND_WHERE, ...PROPERTIES.RELATIVE_STAT.shape },
});
