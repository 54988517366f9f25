import { within } from "../../facilities/cluster/waiting.ts";
import type { Call } from "../api/call.ts";
import type { Namespace } from "../namespaces/namespace.ts";
import { gather, otherNodes } from "./gather.ts";
import { definePart } from "./part.ts";

/** Milliseconds for which a change waits for the other nodes to act on it. */
export const LONGEST_SETTLING = 10_000;
/** Milliseconds after which a node says that it has not yet. Short rounds tell a busy node from a silent one. */
const ROUND = 250;

/** Resolves once the node has settled, and each adaptor entity that has nothing to drain has finished stopping. */
export async function rested(namespace: Namespace): Promise<void> {
  const { adaptors, kernel } = namespace.platform.runtime;
  await namespace.settled();
  await kernel.until(() =>
    !adaptors.list().some(({ state, host }) => state === "stopping" && host.activities.size === 0)
  );
  await namespace.settled();
}

const settle = definePart("settle", (_: null, { node }) => {
  const done = node.settled().then(() => Promise.all([...node.namespaces.values()].map(rested)));
  return within(node.clock, ROUND, done).then(() => true, () => false);
});

/** Resolves once the other nodes have taken every step that they can toward the latest revision, or time is up. */
export async function othersSettled(call: Call): Promise<void> {
  const { clock } = call.node;
  const deadline = clock.elapsed() + LONGEST_SETTLING;
  let busy = otherNodes(call);
  while (busy.length > 0 && clock.elapsed() < deadline) {
    busy = (await gather(call, settle, null, busy)).filter(({ value }) => !value).map(({ node }) => node);
  }
}
