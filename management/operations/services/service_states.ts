import { z } from "zod";
import { type ComponentId, keyOf, labelOf } from "../../../actors/definitions/component_id.ts";
import type { ServiceDefinition } from "../../../actors/definitions/service.ts";
import { CeratopsError } from "../../../actors/errors.ts";
import type { Call } from "../../api/call.ts";
import { defineOperation } from "../../api/operation.ts";
import { checkNoQuorum, gather, liveNodes } from "../../cluster/gather.ts";
import { definePart } from "../../cluster/part.ts";
import { type Survey, survey } from "../../cluster/survey.ts";
import { areVersions, serviceSubject } from "../../convergence/service_steps.ts";
import { type DesiredService, type Draft, stateOn } from "../../desired_state.ts";
import { shortForm } from "../../values/component_text.ts";
import { actualOf, onNodes, setState, showDesired, SWITCH, switchState } from "../per_node_state.ts";
import { identity, nodes } from "../schemas.ts";
import { draftIn, service, type Summary, summary, summaryOf } from "./service_detail.ts";

const checkService = definePart("checkService", (id: ComponentId, { namespace }) => {
  const { services } = namespace.platform.runtime;
  if (services.get(id).state === "inactive") services.check(id);
});

/** Refuses a service that is about to be wanted where it could not start. One that is draining starts once it has. */
async function checkActivation(call: Call, entry: DesiredService): Promise<void> {
  await gather(call, checkService, entry.id, liveNodes(call).filter((id) => stateOn(entry, id) === "active"));
}

/** A version whose replication was never set takes that of the version that is active, or else of the latest listed. */
function inheritReplication(call: Call, entry: Draft<DesiredService>): void {
  const others = call.desired.services.filter((each) => each.replication && areVersions(each.id, entry.id));
  const active = others.findLast(({ state, nodes = {} }) => [state, ...Object.values(nodes)].includes("active"));
  entry.replication ??= (active ?? others.at(-1))?.replication;
}

/** A service that is draining starts only once it has, and only another version of it keeps running until then. */
function checkNoGap(seen: Survey, leaving: readonly ServiceDefinition[], coming: readonly ServiceDefinition[]): void {
  const late = coming.find(({ id }) =>
    seen.values().some((each) => each?.actual[serviceSubject(id)]?.state === "stopping")
  );
  if (late === undefined) return;
  const isVersion = ({ id }: ServiceDefinition): boolean => id.name === late.id.name && id.vendor === late.id.vendor;
  if (leaving.length === 0 || (coming.length === 1 && leaving.every(isVersion))) return;
  throw new CeratopsError(
    "conflict",
    `Cannot activate service ${labelOf(late.id)} in the same step: it is still draining. ` +
      `Wait, or end its trees with: removeallsbbs "${shortForm(late.id)}"`,
  );
}

const switched = z.object({
  ...summary.shape,
  beside: z.array(identity).describe("Its other versions that are to be active on a node where it is"),
});

function versionsBeside(call: Call, definition: ServiceDefinition, { nodes }: Summary): z.infer<typeof identity>[] {
  const { name, vendor, version } = definition.id;
  const active = nodes.filter(({ desired }) => desired === "active");
  return call.desired.services
    .filter(({ id }) => id.name === name && id.vendor === vendor && id.version !== version)
    .filter((entry) => active.some(({ node }) => stateOn(entry, node) === "active"))
    .map(({ id }) => ({ id: keyOf(id), ...id }));
}

function showSwitched(result: z.infer<typeof switched>[], input: { deactivate?: string[]; nodes?: number[] }): string {
  const verb = (index: number): string => index < (input.deactivate?.length ?? 0) ? "Deactivated" : "Activated";
  return result.map((each, index) => {
    const pending = each.nodes.find((node) => node.pending !== null)?.pending;
    const remark = actualOf(each).includes("stopping")
      ? `. It is stopping, with ${each.trees} entity ${each.trees === 1 ? "tree" : "trees"} to drain`
      : pending
      ? `. It is not there yet: ${pending}`
      : "";
    const others = verb(index) === "Activated" ? each.beside.map((other) => `"${shortForm(other)}"`) : [];
    const warning = others.length === 0
      ? ""
      : `\nStill active beside it, and offered the same new calls: ${others.join(", ")}. ` +
        "To replace a version in one step, use deactivateandactivateservice";
    return `${verb(index)} service ${shortForm(each)}${onNodes(input)}${remark}${warning}`;
  }).join("\n");
}

export const switchServices = defineOperation({
  route: "POST /services/switch",
  role: "operate",
  summary:
    "Deactivate some services and activate others, in one step. New work goes to the new ones, and the old drain",
  input: {
    deactivate: z.array(service).default([]).describe("The services to deactivate"),
    activate: z.array(service).default([]).describe("The services to activate"),
    ...SWITCH,
  },
  output: z.array(switched),
  commands: [
    {
      name: "activateservice",
      summary: "Activate services",
      args: ["activate"],
      preset: { deactivate: [] },
      show: showSwitched,
    },
    {
      name: "deactivateservice",
      summary: "Deactivate services. Their entity trees drain",
      args: ["deactivate"],
      preset: { activate: [] },
      show: showSwitched,
    },
    {
      name: "deactivateandactivateservice",
      syntax: { usage: "Deactivate <service>... Activate <service>...", parse: parseSwap },
      show: showSwitched,
    },
  ],
  async run({ deactivate, activate, ...where }, call) {
    const { services } = call.namespace.catalogue;
    const named = [...deactivate, ...activate].map((text) => services.named(text));
    if (named.length === 0) {
      throw new CeratopsError("invalid", "Name at least one service. List them with: listservices");
    }
    const twice = named.find((each, index) => named.indexOf(each) !== index);
    if (twice !== undefined) {
      throw new CeratopsError("invalid", `Cannot change service ${labelOf(twice.id)} twice in one step`);
    }
    await call.change(async (desired) => {
      checkNoGap(await survey(call, where.nodes), named.slice(0, deactivate.length), named.slice(deactivate.length));
      for (const [index, definition] of named.entries()) {
        const [verb, state] = index < deactivate.length
          ? ["deactivate", "inactive"] as const
          : ["activate", "active"] as const;
        const entry = draftIn(desired, definition);
        switchState(call, `Cannot ${verb} service ${labelOf(definition.id)}`, entry, state, where);
        if (state === "active") inheritReplication(call, entry);
        await checkActivation(call, entry);
      }
    });
    const seen = await survey(call, where.nodes);
    return named.map((definition) => {
      const each = summaryOf(call, seen, definition, where.nodes);
      return { ...each, beside: versionsBeside(call, definition, each) };
    });
  },
});

function parseSwap(words: readonly string[]): { deactivate: string[]; activate: string[] } {
  const lower = words.map((word) => word.toLowerCase());
  const middle = lower.indexOf("activate");
  if (lower[0] === "deactivate" && middle > 1 && middle < words.length - 1) {
    return { deactivate: words.slice(1, middle), activate: words.slice(middle + 1) };
  }
  if (words.length === 2 && middle < 0 && lower[0] !== "deactivate") {
    return { deactivate: [words[0]], activate: [words[1]] };
  }
  throw new CeratopsError(
    "invalid",
    "Write: deactivateandactivateservice Deactivate <service>... Activate <service>...",
  );
}

export const setServiceDesiredState = defineOperation({
  route: "PUT /services/{service}/desired-state",
  role: "operate",
  summary: "Set the default desired state of a service, or that of some nodes, and leave the rest as it is",
  input: {
    service,
    state: z.enum(["active", "inactive", "remove"]).describe("With remove, the nodes follow the default again"),
    nodes: nodes.describe("The nodes to set it for. With none, the default"),
  },
  output: summary,
  commands: [{ name: "setservicedesiredstate", args: ["service", "state"], show: (result) => showDesired(result, {}) }],
  async run({ service, state, nodes }, call) {
    const definition = call.namespace.catalogue.services.named(service);
    checkNoQuorum(call, nodes);
    await call.change(async (desired) => {
      const entry = draftIn(desired, definition);
      setState(entry, state === "remove" ? null : state, nodes);
      if (state === "active") inheritReplication(call, entry);
      await checkActivation(call, entry);
    });
    return summaryOf(call, await survey(call), definition);
  },
});
