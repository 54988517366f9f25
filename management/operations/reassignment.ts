// The `-reassignto` of the commands that stop the SLEE or an adaptor entity on some nodes.

import { z } from "zod";
import { CeratopsError } from "../../actors/errors.ts";
import type { Call } from "../api/call.ts";
import { liveNodes } from "../cluster/gather.ts";
import { type Snapshot, survey } from "../cluster/survey.ts";
import { entitySubject } from "../convergence/entity_steps.ts";
import { type DesiredNamespace, type Draft, type PerNode, stateOn } from "../desired_state.ts";
import { nodeId } from "./schemas.ts";

const ACTION = "Cannot reassign activities";

export const reassignTo = z.array(z.union([nodeId, z.literal("any")])).optional().describe(
  "The nodes that take over replicated activities. With any, or an empty list, all that can. Without it, they drain",
);

interface Asked {
  readonly nodes?: number[];
  readonly reassignTo?: z.infer<typeof reassignTo>;
}

/** Why a node cannot take over the activities of these entities, or null if it can. */
function obstacleOn(id: number, snapshot: Snapshot | null, desired: DesiredNamespace, names: string[]): string | null {
  if (snapshot === null) return "it did not answer";
  if (snapshot.actual.SLEE!.state !== "running" || stateOn(desired.slee, id) !== "running") {
    return "its SLEE is not running";
  }
  const down = desired.entities.find((each) =>
    names.includes(each.name) &&
    (stateOn(each, id) !== "active" || snapshot.actual[entitySubject(each.name)]?.state !== "active")
  );
  return down === undefined ? null : `${entitySubject(down.name)} is not active there`;
}

/** Notes in `holder`, which is the SLEE or the named entity and has its new state, where sessions are to go. */
export async function reassign(
  call: Call,
  holder: Draft<PerNode<string>>,
  { nodes, reassignTo }: Asked,
  entity?: string,
): Promise<void> {
  if (reassignTo === undefined) return;
  const named = reassignTo.filter((each) => each !== "any");
  if (nodes === undefined || named.some((id) => nodes.includes(id))) {
    throw new CeratopsError("invalid", `${ACTION}: give -nodes, and other nodes than those in -reassignto`);
  }
  if (named.length > 0 && named.length < reassignTo.length) {
    throw new CeratopsError("invalid", `${ACTION}: give either nodes or any`);
  }
  const candidates = liveNodes(call, named.length > 0 ? named : undefined).filter((id) => !nodes.includes(id));
  const seen = await survey(call, [...nodes, ...candidates]);
  const { desired } = call;
  const isMoving = (name: string): boolean =>
    nodes.some((id) => {
      const actual = seen.get(id)?.actual[entitySubject(name)];
      return actual?.movable && actual.state !== "inactive";
    });
  const names = entity === undefined ? desired.entities.map(({ name }) => name).filter(isMoving) : [entity];
  const heirs = candidates.filter((id) => {
    const obstacle = obstacleOn(id, seen.get(id) ?? null, desired, names);
    if (obstacle === null || named.length === 0) return obstacle === null;
    throw new CeratopsError("conflict", `${ACTION} to node ${id}: ${obstacle}. Name another, or give: -reassignto any`);
  });
  if (heirs.length > 0) { for (const id of nodes) (holder.reassignTo ??= {})[id] = heirs; }
}
