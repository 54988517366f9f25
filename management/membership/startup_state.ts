// The start-up options that change what one node should run.

import { CeratopsError } from "../../actors/errors.ts";
import { type DesiredState, type PerNode, stateOn } from "../desired_state.ts";
import type { StartupState } from "../node_options.ts";

/** A `PerNode` that is being edited. */
interface Holder extends PerNode<string> {
  nodes?: Record<string, string>;
}

/** Edits a copy of the document, in every namespace. `live` has the ids of the nodes that run a SLEE. */
export function withStartupState(
  document: DesiredState,
  node: number,
  { slee, deleteState = false, copyFrom }: StartupState,
  live: readonly number[],
): DesiredState {
  const namespaces = [document, ...document.namespaces ?? []];
  const slees: Holder[] = namespaces.map((each) => each.slee);
  const components: Holder[] = namespaces.flatMap(({ entities, services }) => [...entities, ...services]);
  const holders = [...slees, ...components];
  const hasState = (id: number): boolean => holders.some(({ nodes }) => nodes?.[id] !== undefined);

  if (copyFrom !== undefined) {
    const action = `Cannot copy the state of node ${copyFrom} to node ${node}`;
    if (copyFrom === node) throw new CeratopsError("invalid", `${action}: it is the same node`);
    if (!hasState(copyFrom) && !live.includes(copyFrom)) {
      throw new CeratopsError("not-found", `${action}: node ${copyFrom} is not running, and has no state of its own`);
    }
    if (hasState(node) && !deleteState) {
      throw new CeratopsError("conflict", `${action}: node ${node} has a state of its own. Add -d to replace it`);
    }
    for (const holder of holders) setOwn(holder, node, holder.nodes?.[copyFrom]);
  } else if (deleteState) {
    for (const holder of components) reach(holder, node, "inactive");
    for (const holder of slees) reach(holder, node, "stopped");
  }
  for (const holder of slees) if (slee !== undefined && stateOn(holder, node) !== slee) reach(holder, node, slee);
  return document;
}

/** The node keeps a state of its own only where the default will not do. */
function reach(holder: Holder, node: number, state: string): void {
  setOwn(holder, node, holder.state === state ? undefined : state);
}

function setOwn(holder: Holder, node: number, state: string | undefined): void {
  if (state !== undefined) (holder.nodes ??= {})[node] = state;
  else delete holder.nodes?.[node];
  if (Object.keys(holder.nodes ?? {}).length === 0) delete holder.nodes;
}
