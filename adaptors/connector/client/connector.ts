import { type ConnectorActivity, RemoteActivity } from "./activity.ts";
import { type ConnectorOptions, Failover } from "./failover.ts";
import { REAL_TIMING, type Timing } from "./timing.ts";

/** A way into a cluster. It holds nothing open, so there is nothing to close. */
export interface Connector {
  /** Nothing is sent until the activity's first event. */
  createActivity(): ConnectorActivity;
  /** Asks a node for the others, and gives the URL of each that the client now knows. It also tests the token. */
  nodes(): Promise<string[]>;
}

/** Makes a client of a Connector adaptor entity. */
export function createConnector(options: ConnectorOptions): Connector {
  return connectorOn(REAL_TIMING, options);
}

export function connectorOn(timing: Timing, options: ConnectorOptions): Connector {
  const failover = new Failover(options, timing);
  return {
    createActivity: () => new RemoteActivity(failover),
    async nodes(): Promise<string[]> {
      await failover.send(failover.begin(null), { method: "GET", path: "/nodes" });
      return failover.nodes.all;
    },
  };
}
