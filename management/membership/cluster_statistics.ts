import type { Platform } from "../../facilities/platform.ts";
import { counter, gauge, type ParameterSetType, type Values } from "../../facilities/statistics/parameter_set.ts";

export const CLUSTER: ParameterSetType = {
  name: "Cluster",
  description: "The members of the cluster, and this node's replicated sessions in all namespaces",
  metric: "cluster",
  statistics: [
    { ...gauge("members", "Nodes in the cluster, with this one and the quorum nodes"), clusterWide: true },
    gauge("sessionsOwned", "Stored sessions that this node has"),
    counter("sessionsWritten", "Changes to sessions that were stored"),
    counter("sessionsAdopted", "Sessions that were taken from the store"),
    counter("sessionsHandedOver", "Sessions that were given up, for another node or a later start"),
    counter("sessionsLost", "Sessions that were dropped because another node had taken them"),
    counter("messagesForwarded", "Messages that went to the node that has their session"),
    gauge("backlog", "Sessions with changes that wait for the store"),
  ],
};

/** Sums the platforms' sessions. What a platform has counted stays in the sums once it has gone. */
export class SessionTotals {
  readonly #platforms = new Set<Platform>();
  readonly #past = {
    sessionsWritten: 0,
    sessionsAdopted: 0,
    sessionsHandedOver: 0,
    sessionsLost: 0,
    messagesForwarded: 0,
  };

  add(platform: Platform): void {
    if (platform.keeper !== null) this.#platforms.add(platform);
  }

  remove(platform: Platform): void {
    if (this.#platforms.delete(platform)) this.#count(this.#past, platform);
  }

  read(): Values {
    const totals = { ...this.#past, sessionsOwned: 0, backlog: 0 };
    for (const platform of this.#platforms) {
      const { stored, replicator } = platform.runtime.kernel.sessions!;
      this.#count(totals, platform);
      totals.sessionsOwned += stored.size;
      totals.backlog += replicator.backlog;
    }
    return totals;
  }

  #count(totals: Record<string, number>, { runtime, keeper }: Platform): void {
    const { written, adopted, handedOver, lost } = runtime.kernel.sessions!.counts;
    totals.sessionsWritten += written;
    totals.sessionsAdopted += adopted;
    totals.sessionsHandedOver += handedOver;
    totals.sessionsLost += lost;
    totals.messagesForwarded += keeper!.forwarded;
  }
}
