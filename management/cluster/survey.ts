import type { Call } from "../api/call.ts";
import { entitySubject } from "../convergence/entity_steps.ts";
import type { Pending } from "../convergence/reconciler.ts";
import { serviceSubject } from "../convergence/service_steps.ts";
import { checkNoQuorum, gather, liveNodes } from "./gather.ts";
import { definePart } from "./part.ts";

/** How the SLEE, a service or an adaptor entity stands on one node. */
export interface Actual {
  readonly state: string;
  /** A service's trees, or an entity's activities. */
  readonly load: number;
  /** Whether it is an entity whose activities can move to another node. */
  readonly movable?: boolean;
}

/** What runs in one namespace of one node. */
export interface Snapshot {
  /** By the subject that the reconciler knows each thing by. */
  readonly actual: Readonly<Record<string, Actual | undefined>>;
  readonly pending: readonly Pending[];
}

/** By node. It is null for a node that is live and did not answer. */
export type Survey = ReadonlyMap<number, Snapshot | null>;

const snapshot = definePart("snapshot", (_: null, { namespace: { platform: { runtime }, reconciler } }): Snapshot => ({
  actual: Object.fromEntries([
    ["SLEE", { state: runtime.state, load: 0 }],
    ...runtime.services.list().map(({ definition, state, roots }) => [
      serviceSubject(definition.id),
      { state, load: roots.size },
    ]),
    ...runtime.adaptors.list().map(({ name, state, host }) => [
      entitySubject(name),
      { state, load: host.activities.size, movable: host.adaptor.sessions !== undefined },
    ]),
  ]),
  pending: reconciler.pending(),
}));

/** Looks at those of the nodes that are live, by default at all. */
export async function survey(call: Call, ids?: readonly number[]): Promise<Survey> {
  checkNoQuorum(call, ids);
  const live = liveNodes(call).filter((id) => ids?.includes(id) ?? true);
  const answers = await gather(call, snapshot, null, live);
  return new Map(live.map((id) => [id, answers.find(({ node }) => node === id)?.value ?? null]));
}

export function loadOf(seen: Survey, subject: string): number {
  return seen.values().reduce((sum, each) => sum + (each?.actual[subject]?.load ?? 0), 0);
}
