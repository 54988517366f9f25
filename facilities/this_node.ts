import type { Use } from "../actors/definitions/use.ts";

/** The node that a component runs on. */
export class NodeInfo {
  constructor(
    readonly id: number,
    /** An absolute path. */
    readonly dataDir: string,
    readonly hostName: string,
    /** Whether it shares a database with other nodes, or may come to. */
    readonly clustered: boolean = false,
  ) {}
}

/** The node itself. A runtime in memory, such as the test kit's, has none, so the component cannot be activated there. */
export function thisNode(): Use<NodeInfo> {
  return {
    resolve(site) {
      const node = site.facility(NodeInfo);
      return () => node;
    },
  };
}
