// What the operations on limiters tell.

import { z } from "zod";
import { Tiers, TokenBucket } from "../../../facilities/limiters/policies.ts";
import type { Call } from "../../api/call.ts";
import type { Shown } from "../../api/operation.ts";
import { checkAnswered, gather, liveNodes, sumOf } from "../../cluster/gather.ts";
import { definePart } from "../../cluster/part.ts";
import { type DesiredLimiter, limiterType, specOn } from "../../limiters/desired_limiters.ts";
import { countsOf } from "../../limiters/limiters.ts";
import { nodeId, values } from "../schemas.ts";

const work = z.object({
  currentRate: z.number().optional().describe("The rate in force, which is below maxrate during a ramp-up"),
  refusedPercentage: z.number().optional().describe("The share of work that the tier in force refuses"),
  unitsUsed: z.number(),
  unitsRejected: z.number(),
  unitsRejectedByParent: z.number(),
});

export const detail = z.object({
  name: z.string(),
  type: limiterType,
  properties: values.describe("As this node has them, or if that was not asked for, the first, with the defaults"),
  nodes: z.record(z.string(), values).describe("The properties that single nodes have of their own, by id"),
  ...work.shape,
  byNode: z.array(z.object({ node: nodeId, ...work.shape })).optional().describe(
    "In a cluster, the figures of each node. The units above are their sums",
  ),
});

export type Detail = z.infer<typeof detail>;

const workHere = definePart("limiterWork", (names: string[], { node }): z.infer<typeof work>[] =>
  names.map((name) => {
    // A change that has been stored reaches the node a moment later.
    const running = node.limiters.set.all.get(name);
    const policy = running?.policy;
    return {
      ...policy instanceof TokenBucket && policy.rate !== Infinity ? { currentRate: policy.rate } : {},
      ...policy instanceof Tiers ? { refusedPercentage: policy.share } : {},
      ...running === undefined ? { unitsUsed: 0, unitsRejected: 0, unitsRejectedByParent: 0 } : countsOf(running.tally),
    };
  }));

export async function detailsOf(
  call: Call,
  limiters: readonly DesiredLimiter[],
  ids?: readonly number[],
): Promise<Detail[]> {
  const answers = await gather(call, workHere, limiters.map(({ name }) => name), liveNodes(call, ids));
  if (answers.length === 0) checkAnswered(call, "Cannot read the limiters", [...call.unanswered.keys()]);
  const first = answers.find(({ node }) => node === call.node.id) ?? answers[0];
  return limiters.map((desired, at) => {
    const { name, type, ...properties } = specOn(desired, first.node);
    return {
      name,
      type,
      properties,
      nodes: desired.nodes ?? {},
      ...first.value[at],
      unitsUsed: sumOf(answers, (all) => all[at].unitsUsed),
      unitsRejected: sumOf(answers, (all) => all[at].unitsRejected),
      unitsRejectedByParent: sumOf(answers, (all) => all[at].unitsRejectedByParent),
      ...call.node.peers.clustered && { byNode: answers.map(({ node, value }) => ({ node, ...value[at] })) },
    };
  });
}

export async function detailOf(call: Call, desired: DesiredLimiter, ids?: readonly number[]): Promise<Detail> {
  return (await detailsOf(call, [desired], ids))[0];
}

export function showDetail({ name, type, properties, nodes, ...state }: Detail): Shown {
  const own = Object.entries(nodes).map(([id, each]) => [
    `on node ${id}`,
    Object.entries(each).map(([property, value]) => `${property}=${value}`).join(" "),
  ]);
  return { record: { name, type, ...properties, ...Object.fromEntries(own), ...state } };
}
