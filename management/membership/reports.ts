// What a node's log says of its cluster.

import type { Tracer } from "../../actors/definitions/reporting.ts";
import type { Movement, Seat } from "./seat.ts";

export const CLUSTER_SOURCE = { kind: "subsystem", name: "cluster" } as const;

const PHRASES: Readonly<Record<Movement, string>> = {
  joined: "has joined the cluster",
  left: "has left the cluster",
  expelled: "has been expelled from the cluster, since its lease ran out",
};

export function movementText(movement: Movement, id: number): string {
  return `Node ${id} ${PHRASES[movement]}`;
}

/** Logs the members as they are now and as they come and go, and each change in this node's standing. */
export function logCluster(seat: Seat, trace: Tracer): void {
  const { members, primary, listeners } = seat;
  let strangers = 0;
  // Only the first is a warning, since a port scan or a probe makes many.
  seat.onStranger = (peer, reason) =>
    trace[strangers++ === 0 ? "warning" : "fine"]("The cluster port turned {} away: {}", peer, reason);
  const ids = (): string => members.all.map(({ id }) => id).join(", ");
  trace.info("{}. The members are {}", movementText("joined", members.self.id), ids());
  listeners.add((movement, id) =>
    trace[movement === "expelled" ? "warning" : "info"]("{}. The members are {}", movementText(movement, id), ids())
  );
  primary.listeners.add(() => {
    const { standing, reason } = primary;
    if (standing === "member") trace.info("The node holds its lease again");
    else if (standing === "unsure") trace.warning("The node asks the others whether it may go on: {}", reason);
    else if (standing === "degraded") trace.warning("The node goes on without its lease: {}", reason);
    else trace.severe("The node is out of the primary component, and ends: {}", reason);
  });
}
