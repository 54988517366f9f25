import { z } from "zod";
import { CeratopsError } from "../../actors/errors.ts";
import { CallbackTimeout } from "../../actors/time/timer_wheel.ts";
import type { Call } from "../api/call.ts";
import { defineOperation } from "../api/operation.ts";
import { checkAnswered, checkNoQuorum, liveNodes } from "../cluster/gather.ts";
import { survey } from "../cluster/survey.ts";
import type { DesiredNamespace, Draft, PerNode } from "../desired_state.ts";
import {
  actualOf,
  capitalized,
  setState,
  showActual,
  showDesired,
  type States,
  states,
  statesOf,
  SWITCH,
  switchState,
  WHERE,
} from "./per_node_state.ts";
import { reassign, reassignTo } from "./reassignment.ts";
import { nodeId, nodes } from "./schemas.ts";

/** Milliseconds between two looks at the nodes that are waited for. */
const WAIT_PERIOD = 100;

async function sleeStates(call: Call, ids?: readonly number[]): Promise<States> {
  return statesOf(await survey(call, ids), call.desired.slee, "SLEE", ids);
}

function showState({ nodes }: States, asked: { nodes?: number[] }): string {
  const line = ({ actual, desired }: States["nodes"][number]): string =>
    actual === null
      ? `is not running. Its desired state is ${desired}`
      : actual === "unknown"
      ? "did not answer"
      : `is in the ${capitalized(actual)} state`;
  return nodes.length === 1 && asked.nodes === undefined
    ? `SLEE ${line(nodes[0])}`
    : nodes.map((each) => `Node ${each.node} ${line(each)}`).join("\n");
}

export const getSlee = defineOperation({
  route: "GET /slee",
  role: "view",
  summary: "Show the desired and actual state of the SLEE",
  input: {
    ...WHERE,
    state: z.enum(["stopped", "starting", "running", "stopping"]).optional().describe(
      "Only nodes in this actual state",
    ),
  },
  output: states,
  commands: [
    { name: "state", summary: "Show the state of the SLEE", show: showState },
    { name: "getsleeactualstate", summary: "Show the actual state of the SLEE", show: showActual },
    { name: "getsleedesiredstate", summary: "Show the desired state of the SLEE", show: showDesired },
    {
      name: "getnodes",
      summary: "List the nodes in a state",
      args: ["state"],
      show: (result) => result.nodes.map(({ node }) => node).join("\n"),
    },
  ],
  async run({ nodes, state }, call) {
    const all = await sleeStates(call, nodes);
    return { ...all, nodes: all.nodes.filter(({ actual }) => state === undefined || actual === state) };
  },
});

export const startSlee = defineOperation({
  route: "POST /slee/start",
  role: "operate",
  summary: "Start the SLEE",
  input: SWITCH,
  output: states,
  commands: [{ name: "start", show: showState }],
  async run(input, call) {
    await call.change(({ slee }) => switchState(call, "Cannot start the SLEE", slee, "running", input));
    return sleeStates(call, input.nodes);
  },
});

export const stopSlee = defineOperation({
  route: "POST /slee/stop",
  role: "operate",
  summary: "Stop the SLEE. It takes no new work, and is stopped once its activities have ended",
  input: {
    ...SWITCH,
    reassignTo,
  },
  output: states,
  commands: [{ name: "stop", show: showState }],
  async run(input, call) {
    await call.change(({ slee }) => {
      switchState(call, "Cannot stop the SLEE", slee, "stopped", input);
      return reassign(call, slee, input);
    });
    return sleeStates(call, input.nodes);
  },
});

export const setSleeDesiredState = defineOperation({
  route: "PUT /slee/desired-state",
  role: "operate",
  summary: "Set the default desired state of the SLEE, or that of some nodes, and leave the rest as it is",
  input: {
    state: z.enum(["running", "stopped", "remove"]).describe("With remove, the nodes follow the default again"),
    nodes: nodes.describe("The nodes to set it for"),
    default: z.boolean().default(false).describe("Set the default, which is also what no -nodes means"),
  },
  output: states,
  commands: [{ name: "setsleedesiredstate", args: ["state"], show: (result) => showDesired(result, {}) }],
  async run({ state, nodes, default: asDefault }, call) {
    if (asDefault && state === "remove") {
      throw new CeratopsError("invalid", "Cannot remove the default desired state. Set it to running or stopped");
    }
    checkNoQuorum(call, nodes);
    await call.change(({ slee }) => {
      if (asDefault && state !== "remove") slee.state = state;
      setState(slee, state === "remove" ? null : state, nodes);
    });
    return sleeStates(call);
  },
});

/** Waits for some milliseconds, or until the SLEE of this node is in a state, or the client has gone. */
async function waitHere({ namespace, signal }: Call, state: string | null, milliseconds: number): Promise<void> {
  const { runtime } = namespace.platform;
  const { kernel } = runtime;
  const { promise, resolve: giveUp } = Promise.withResolvers<unknown>();
  const look = (): void => void (runtime.state === state && giveUp(null));
  const deadline = new CallbackTimeout(() => giveUp(null));
  if (milliseconds !== Infinity) kernel.wheel.arm(deadline, milliseconds);
  signal.addEventListener("abort", giveUp);
  kernel.watchers.add(look);
  look();
  await promise;
  kernel.watchers.delete(look);
  signal.removeEventListener("abort", giveUp);
  kernel.wheel.cancel(deadline);
}

export const waitOnState = defineOperation({
  route: "GET /slee/wait",
  role: "view",
  summary: "Wait until the SLEE is in a state",
  input: {
    state: z.enum(["running", "stopped"]).describe("The state to wait for"),
    timeout: z.number().min(0).max(86_400).optional().describe("Seconds after which it fails"),
    nodes: nodes.describe("The nodes to wait for. By default, all that are live"),
  },
  output: states,
  commands: [{ name: "waitonstate", args: ["state"], show: showState }],
  async run({ state, timeout, nodes }, call) {
    const { clock } = call.node;
    const deadline = clock.elapsed() + (timeout ?? Infinity) * 1000;
    let result: States;
    while (true) {
      const seen = await survey(call, liveNodes(call, nodes));
      result = statesOf(seen, call.desired.slee, "SLEE", nodes);
      const behind = [...seen.keys()].filter((id) => seen.get(id)?.actual.SLEE?.state !== state);
      if (behind.length === 0) return result;
      checkAnswered(call, "Cannot wait for the SLEE", liveNodes(call));
      if (call.signal.aborted || clock.elapsed() >= deadline) break;
      const here = behind.includes(call.node.id);
      await waitHere(call, here ? state : null, Math.min(deadline - clock.elapsed(), here ? Infinity : WAIT_PERIOD));
    }
    throw new CeratopsError(
      "conflict",
      `The SLEE is still ${actualOf(result)}. See what it waits for with: findactivities`,
    );
  },
});

function holdersIn({ slee, entities, services }: Draft<DesiredNamespace>): Draft<PerNode<string>>[] {
  return [slee, ...entities, ...services];
}

function nodesWithState(desired: DesiredNamespace): number[] {
  const ids = holdersIn(desired as Draft<DesiredNamespace>).flatMap((holder) =>
    Object.keys(holder.nodes ?? {}).map(Number)
  );
  return [...new Set(ids)].sort((a, b) => a - b);
}

const nodeList = z.object({ nodes: z.array(nodeId).describe("The nodes that have desired state of their own") });

function showNodeList({ nodes }: { nodes: number[] }): string {
  return `Nodes with per-node desired state: ${nodes.join(", ") || "none"}`;
}

export const listPerNodeState = defineOperation({
  route: "GET /per-node-state",
  role: "view",
  summary: "List the nodes that have a desired state of their own for the SLEE, a service or an adaptor entity",
  input: {},
  output: nodeList,
  commands: [{ name: "getnodeswithpernodedesiredstate", show: showNodeList }],
  run: (_, call) => ({ nodes: nodesWithState(call.desired) }),
});

export const copyPerNodeState = defineOperation({
  route: "PUT /per-node-state/{to}",
  role: "operate",
  summary: "Replace all of one node's own desired state with a copy of another's",
  input: { from: nodeId.describe("The node to copy from"), to: nodeId.describe("The node to copy to") },
  output: nodeList,
  commands: [{ name: "copypernodedesiredstate", args: ["from", "to"], show: showNodeList }],
  async run({ from, to }, call) {
    await call.change((desired) => {
      if (!nodesWithState(desired).includes(from)) {
        throw new CeratopsError("not-found", `Node ${from} has no desired state of its own`);
      }
      for (const holder of holdersIn(desired)) setState(holder, holder.nodes?.[from] ?? null, [to]);
    });
    return { nodes: nodesWithState(call.desired) };
  },
});

export const removePerNodeState = defineOperation({
  route: "DELETE /per-node-state",
  role: "operate",
  summary: "Make nodes follow the default desired state in everything",
  input: { nodes: nodes.describe("The nodes"), all: z.boolean().default(false).describe("Every node") },
  output: nodeList,
  commands: [{ name: "removepernodedesiredstate", show: showNodeList }],
  async run({ nodes, all }, call) {
    if (all === (nodes !== undefined)) {
      throw new CeratopsError("invalid", "Cannot remove per-node state: give -all or -nodes");
    }
    await call.change((desired) => holdersIn(desired).forEach((holder) => setState(holder, null, nodes)));
    return { nodes: nodesWithState(call.desired) };
  },
});
