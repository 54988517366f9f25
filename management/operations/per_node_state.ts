// The SLEE, services and adaptor entities all have a default desired state, and may have another on some nodes.

import { z } from "zod";
import { CeratopsError } from "../../actors/errors.ts";
import type { Call } from "../api/call.ts";
import type { Shown } from "../api/operation.ts";
import { checkNoQuorum, liveNodes } from "../cluster/gather.ts";
import type { Survey } from "../cluster/survey.ts";
import { type PerNode, stateOn } from "../desired_state.ts";
import { nodeId, nodes } from "./schemas.ts";

/** A `PerNode` that is being edited. */
interface Holder<S extends string> {
  state: S;
  nodes?: Record<string, S>;
  reassignTo?: Record<string, number[]>;
}

/** The inputs of a command that starts or stops something. */
export const SWITCH = {
  nodes: nodes.describe(
    "The nodes to set it for. With none, it becomes the default, and no node keeps a state of its own",
  ),
  ifNeeded: z.boolean().default(false).describe("Do not fail if it is in that state already"),
};

/** The inputs of a command that reads a state. */
export const WHERE = {
  nodes: nodes.describe("The nodes to show"),
  all: z.boolean().default(false).describe("Show every node that is live or has a state of its own"),
  default: z.boolean().default(false).describe("Show the default state"),
};

/** Sets the state of some nodes, or with none the default, which then holds everywhere. */
export function switchState<S extends string>(
  call: Call,
  action: string,
  holder: Holder<S>,
  state: NoInfer<S>,
  { nodes, ifNeeded }: { nodes?: number[]; ifNeeded: boolean },
): void {
  checkNoQuorum(call, nodes);
  const targets = nodes ?? liveNodes(call);
  const already = targets.filter((id) => stateOn(holder, id) === state);
  if (!ifNeeded && (nodes === undefined ? already.length === targets.length : already.length > 0)) {
    throw new CeratopsError(
      "conflict",
      `${action}: it is ${state} already on node ${already.join(", ")}. Add -ifneeded to let that pass`,
    );
  }
  if (nodes === undefined) setState(holder, null, undefined);
  setState(holder, state, nodes);
}

/** Sets the state of some nodes, or with null removes theirs. With no nodes, it sets only the default. */
export function setState<S extends string>(
  holder: Holder<S>,
  state: NoInfer<S> | null,
  nodes: readonly number[] | undefined,
): void {
  // A reassignment lasts only as long as the state that it was given with.
  const isKept = (id: string): boolean => nodes === undefined ? state !== null : !nodes.includes(Number(id));
  const kept = Object.entries(holder.reassignTo ?? {}).filter(([id]) => isKept(id));
  if (kept.length === 0) delete holder.reassignTo;
  else holder.reassignTo = Object.fromEntries(kept);
  if (nodes === undefined) {
    if (state === null) delete holder.nodes;
    else holder.state = state;
    return;
  }
  const own = Object.entries({ ...holder.nodes, ...Object.fromEntries(nodes.map((id) => [id, state])) }).filter((
    [, each],
  ) => each !== null);
  if (own.length === 0) delete holder.nodes;
  else holder.nodes = Object.fromEntries(own) as Record<string, S>;
}

/** The schema of the desired and actual states of one thing. */
export const states = z.object({
  defaultState: z.string().describe("The desired state of each node that has none of its own"),
  nodes: z.array(z.object({
    node: nodeId,
    desired: z.string(),
    perNode: z.boolean().describe("Whether the desired state is the node's own"),
    actual: z.string().nullable().describe("Null if the node is not running, and unknown if it did not answer"),
    pending: z.string().nullable().describe("Why the actual state is not yet the desired one"),
  })),
});

export type States = z.infer<typeof states>;

/** The states on the nodes asked for, or else on each that is live or has a state of its own. */
export function statesOf(seen: Survey, holder: PerNode<string>, subject: string, nodes?: readonly number[]): States {
  const ids = nodes ??
    [...new Set([...seen.keys(), ...Object.keys(holder.nodes ?? {}).map(Number)])].sort((a, b) => a - b);
  return {
    defaultState: holder.state,
    nodes: ids.map((node) => {
      const snapshot = seen.get(node);
      return {
        node,
        desired: stateOn(holder, node),
        perNode: holder.nodes?.[node] !== undefined,
        actual: snapshot ? snapshot.actual[subject]?.state ?? "inactive" : snapshot === null ? "unknown" : null,
        pending: snapshot?.pending.find((each) => each.subject === subject)?.reason ?? null,
      };
    }),
  };
}

/** The end of a reply to a command that named some nodes. */
export function onNodes({ nodes }: { nodes?: number[] }): string {
  return nodes === undefined ? "" : ` on ${nodes.length === 1 ? "node" : "nodes"} ${nodes.join(", ")}`;
}

export function capitalized(state: string): string {
  return state[0].toUpperCase() + state.slice(1);
}

export function showDesired(
  { defaultState, nodes }: States,
  asked: { default?: boolean; all?: boolean; nodes?: number[] },
): Shown {
  const lines = nodes.map(({ node, desired, perNode }) => `Node ${node}: ${desired}${perNode ? "" : " (the default)"}`);
  const first = `Default desired state: ${defaultState}`;
  return (asked.nodes !== undefined || asked.all
    ? asked.default ? [first, ...lines] : lines
    : asked.default
    ? [first]
    : [first, ...lines]).join("\n");
}

export function showActual({ nodes }: States): Shown {
  return nodes.map(({ node, actual, pending }) =>
    `Node ${node}: ${actual ?? "not running"}${pending === null ? "" : ` (${pending})`}`
  ).join("\n");
}

/** The actual state on the live nodes, or their states joined if they differ. */
export function actualOf({ nodes }: States): string {
  return [...new Set(nodes.flatMap(({ actual }) => actual ?? []))].join(", ");
}

/** A sentence on the actual state, or one for each live node if their states differ. */
export function showStateAs(
  sentence: (state: string) => string,
  { nodes }: States,
  asked: { nodes?: number[] },
): string {
  const live = nodes.flatMap(({ node, actual }) => actual === null ? [] : [{ node, actual }]);
  return live.every(({ actual }) => actual === live[0].actual)
    ? sentence(live[0]?.actual ?? "unknown") + onNodes(asked)
    : live.map(({ node, actual }) => sentence(actual) + onNodes({ nodes: [node] })).join("\n");
}
