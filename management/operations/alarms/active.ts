import { z } from "zod";
import { ALARM_LEVELS } from "../../../actors/definitions/reporting.ts";
import { CeratopsError } from "../../../actors/errors.ts";
import { sourceLabel } from "../../../facilities/source.ts";
import { alarmInstance, editThresholds } from "../../alarms/desired_thresholds.ts";
import { isOperators, isSame } from "../../alarms/operator_alarms.ts";
import { alarmFields } from "../../alarms/rule.ts";
import type { Call } from "../../api/call.ts";
import { defineOperation } from "../../api/operation.ts";
import { checkAnswered, gather, liveNodes, ofNode } from "../../cluster/gather.ts";
import { definePart, type Site } from "../../cluster/part.ts";
import { DEFAULT_NAMESPACE, namespaceIn } from "../../desired_state.ts";
import type { Namespace } from "../../namespaces/namespace.ts";
import { done, nodeId, nodes } from "../schemas.ts";
import { labelled } from "../housekeeping/search.ts";

const row = z.object({
  node: nodeId.optional().describe("The node that has it, in a cluster"),
  id: z.string().describe("Each node numbers its own"),
  raisedTime: z.iso.datetime(),
  level: z.enum(ALARM_LEVELS),
  source: z.string(),
  type: z.string(),
  instance: z.string(),
  message: z.string(),
  namespace: z.string().optional().describe("Absent for the default one"),
});

type Row = z.infer<typeof row>;

/** An active alarm of some node. One that an operator raised is `stored`, and so is active on every node. */
interface Listed {
  readonly node: number;
  readonly alarm: Row;
  readonly stored: boolean;
}

const WHICH = { nodes: nodes.describe("Only those of these nodes") };

/** The default namespace reaches them all, so that whoever watches the node misses no alarm. */
function reachOf({ node, namespace }: Site): Namespace[] {
  return namespace.name === DEFAULT_NAMESPACE ? [...node.namespaces.values()] : [namespace];
}

const listHere = definePart(
  "listAlarms",
  (_: null, site): Listed[] =>
    reachOf(site).flatMap(({ name, platform }) =>
      platform.alarms.list().map((each) => {
        const { id, raisedAt, level, source, type, instance, message } = each;
        const alarm = {
          id,
          raisedTime: new Date(raisedAt).toISOString(),
          level,
          source: sourceLabel(source),
          type,
          instance,
          message,
          ...name !== DEFAULT_NAMESPACE && { namespace: name },
        };
        return { node: site.node.id, alarm, stored: isOperators(each) };
      })
    ).sort((one, other) => Number(one.alarm.id) - Number(other.alarm.id)),
);

const clearHere = definePart("clearAlarms", (ids: string[], site) => {
  const chosen = new Set(ids);
  for (const { platform } of reachOf(site)) platform.alarms.clearWhere(({ id }) => chosen.has(id));
});

async function activeOn(call: Call, ids: readonly number[] | undefined): Promise<Listed[]> {
  return (await gather(call, listHere, null, liveNodes(call, ids))).flatMap(({ value }) => value);
}

async function clear(call: Call, chosen: readonly Listed[]): Promise<void> {
  const stored = Map.groupBy(chosen.filter((each) => each.stored), ({ alarm }) => alarm.namespace ?? DEFAULT_NAMESPACE);
  if (stored.size > 0) {
    await call.change((_, { document }) => {
      for (const [name, listed] of stored) {
        const desired = namespaceIn(document, name);
        if (desired === undefined) continue;
        editThresholds(desired, "Cannot clear the alarm", (settings) => {
          settings.raised = settings.raised.filter((each) => !listed.some(({ alarm }) => isSame(each, alarm)));
        });
      }
    });
  }
  await Promise.all(
    [...Map.groupBy(chosen, ({ node }) => node)]
      .map(([node, listed]) => gather(call, clearHere, listed.map(({ alarm }) => alarm.id), [node])),
  );
}

export const listAlarms = defineOperation({
  route: "GET /alarms",
  role: "view",
  summary: "List the active alarms, oldest first. The default namespace lists those of all",
  input: WHICH,
  output: z.array(row),
  commands: [{
    name: "listactivealarms",
    show: (alarms) => alarms.length === 0 ? "No alarms are active" : alarms.map(labelled),
  }],
  async run({ nodes }, call) {
    const rows = (await activeOn(call, nodes)).map(({ node, alarm }) => ({ ...ofNode(call, node), ...alarm }));
    // The ids of one node tell the order even if its clock has been set.
    return call.node.peers.clustered ? rows.sort((a, b) => Date.parse(a.raisedTime) - Date.parse(b.raisedTime)) : rows;
  },
});

export const raiseAlarm = defineOperation({
  route: "POST /alarms",
  role: "operate",
  summary: "Raise an alarm of your own. It stays until it is cleared, also over a restart",
  input: { ...alarmFields, instance: alarmInstance },
  output: z.object({
    id: z.string().describe("On this node. In a cluster, every node has the alarm"),
    ignored: z.boolean().describe("Whether it was active already with another level or message, which it keeps"),
  }),
  commands: [{
    name: "raisealarm",
    args: ["level", "type", "message"],
    show: ({ id, ignored }) =>
      ignored
        ? `Alarm ${id} is active already, so the new level and text were ignored. Clear it first with: clearalarm ${id}`
        : `Alarm ${id} is active`,
  }],
  async run(alarm, call) {
    await call.change((desired) =>
      editThresholds(desired, "Cannot raise the alarm", ({ raised }) => {
        if (!raised.some((each) => isSame(each, alarm))) raised.push(alarm);
      })
    );
    const active = call.namespace.platform.alarms.list().find((each) => isOperators(each) && isSame(each, alarm));
    if (active !== undefined) {
      return { id: active.id, ignored: active.level !== alarm.level || active.message !== alarm.message };
    }
    throw new CeratopsError("conflict", "The alarm is not active: it was cleared at once, or the node is stopping");
  },
});

export const clearAlarm = defineOperation({
  route: "DELETE /alarms/{id}",
  role: "operate",
  summary: "Clear an alarm. It is raised again if its cause recurs",
  input: {
    id: z.string().min(1).describe("The id of the alarm"),
    nodes: nodes.describe("The node that has it. It is needed if several have an alarm with that id"),
  },
  output: done,
  commands: [{
    name: "clearalarm",
    args: ["id"],
    flags: { node: "nodes" },
    show: (_, { id }) => `Cleared alarm ${id}`,
  }],
  async run({ id, nodes }, call) {
    const action = `Cannot clear alarm ${JSON.stringify(id)}`;
    const found = (await activeOn(call, nodes)).filter(({ alarm }) => alarm.id === id);
    checkAnswered(call, action, [...call.unanswered.keys()]);
    if (found.length === 0) {
      throw new CeratopsError(
        "not-found",
        `No alarm ${JSON.stringify(id)} is active. List them with: listactivealarms`,
      );
    }
    const [{ alarm: first }] = found;
    const isOne = found.every(({ alarm, stored }) =>
      stored && isSame(alarm, first) && alarm.namespace === first.namespace
    );
    if (nodes === undefined && found.length > 1 && !isOne) {
      const holders = found.map(({ node }) => node).join(", ");
      throw new CeratopsError(
        "invalid",
        `${action}: nodes ${holders} each have one with that id. Say which with -nodes`,
      );
    }
    await clear(call, found);
    return {};
  },
});

export const clearAlarms = defineOperation({
  route: "DELETE /alarms",
  role: "operate",
  summary: "Clear the alarms of a type, and of the types below it",
  input: {
    type: z.string().min(1).describe("A type, such as license.expired, or a category, such as license"),
    source: z.string().min(1).optional().describe("Only those of this source, as the list has it"),
    ...WHICH,
  },
  output: z.object({ cleared: z.int() }),
  commands: [{ name: "clearalarms", args: ["type"], show: ({ cleared }) => `Cleared ${cleared} alarm(s)` }],
  async run({ type, source, nodes }, call) {
    const chosen = (await activeOn(call, nodes)).filter(({ alarm }) =>
      `${alarm.type}.`.startsWith(`${type}.`) && (source === undefined || alarm.source === source)
    );
    await clear(call, chosen);
    return { cleared: chosen.filter(({ node, stored }) => stored || !call.unanswered.has(node)).length };
  },
});
