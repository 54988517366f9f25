import { z } from "zod";
import { defineOperation } from "../api/operation.ts";
import { STANDING } from "../cluster/ending.ts";
import { gather, liveNodes } from "../cluster/gather.ts";
import { definePart } from "../cluster/part.ts";
import { survey } from "../cluster/survey.ts";
import { stateOn } from "../desired_state.ts";
import { nodeId, nodes } from "./schemas.ts";

const member = z.object({
  node: nodeId,
  quorum: z.boolean().describe("Whether it only votes"),
  standing: z.enum(["member", "unsure", "degraded", "out", "unknown"]).describe(
    "As it says, or unknown if it is silent",
  ),
  epoch: z.int().describe("It is higher for each run of a node that joins"),
  address: z.string().nullable().describe("Where the other nodes connect to it, or null if they cannot"),
  desired: z.string().nullable().describe("The desired state of its SLEE. A quorum node has none"),
  state: z.string().nullable().describe("The actual state of its SLEE"),
  sessions: z.int().nullable().describe("The stored sessions that it owns in the namespace"),
});

const standingOf = definePart(STANDING, (_: null, { node, namespace: { platform: { runtime } } }) => ({
  standing: node.cluster.standing,
  state: runtime.state,
  sessions: runtime.kernel.sessions?.stored.size ?? 0,
}));

export const getCluster = defineOperation({
  route: "GET /nodes",
  role: "view",
  summary: "List the members of the cluster, with the state of each",
  input: {},
  output: z.array(member),
  commands: [{ name: "getclusterstate" }],
  async run(_, call) {
    const { members } = call.node.peers;
    const answers = await gather(call, standingOf, null, members.map(({ id }) => id));
    return members.map(({ id, quorum, epoch, address }) => {
      const said = answers.find(({ node }) => node === id)?.value;
      return {
        node: id,
        quorum,
        standing: said?.standing ?? "unknown" as const,
        epoch,
        address,
        desired: quorum ? null : stateOn(call.desired.slee, id),
        state: said?.state ?? null,
        sessions: said?.sessions ?? null,
      };
    });
  },
});

export const listPending = defineOperation({
  route: "GET /pending",
  role: "view",
  summary: "List what is not yet as it is desired, on each node",
  input: { nodes: nodes.describe("The nodes. By default, all of them") },
  output: z.array(z.object({
    node: nodeId,
    subject: z.string(),
    reason: z.string(),
    blocked: z.boolean().describe("Whether someone has to act. Otherwise it needs only time"),
  })),
  commands: [{ name: "listpendingchanges" }],
  run: async ({ nodes }, call) =>
    [...await survey(call, liveNodes(call, nodes))]
      .flatMap(([node, snapshot]) => snapshot?.pending.map((each) => ({ node, ...each })) ?? []),
});
