import type { Use } from "../../actors/definitions/use.ts";
import type { Members } from "./membership/members.ts";

/** The members of a node's cluster that run services. */
export class ClusterNodes {
  constructor(private readonly members: Members) {}

  /** This node's is among them. */
  get ids(): number[] {
    return this.members.all.filter(({ quorum }) => !quorum).map(({ id }) => id);
  }
}

/** Those that `context.cluster.send` reaches. A runtime that stores no sessions has none, so make it `optional`. */
export function clusterNodes(): Use<ClusterNodes> {
  return {
    resolve(site) {
      const nodes = site.facility(ClusterNodes);
      return () => nodes;
    },
  };
}
