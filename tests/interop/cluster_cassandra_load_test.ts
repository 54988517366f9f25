import { CASSANDRA_NEEDS, startCassandra } from "../support/cassandra.ts";
import { interopTest } from "../support/programs.ts";
import { Site, SITE_NEEDS } from "./cluster/site.ts";
import { killUnderCalls } from "./cluster/takeover.ts";

interopTest("three nodes on Cassandra behind Kamailio lose no call", [...SITE_NEEDS, ...CASSANDRA_NEEDS], async (t) => {
  // A sync of each write would take most of the cores that the nodes need. Cassandra's own default is `periodic`.
  const settings = { commitlog_sync: "periodic", commitlog_sync_period: "10s", paxos_variant: "v2" };
  await using server = await startCassandra({ settings });
  const store = `cassandra://${server.contactPoint}/calls?replication=1`;
  await using site = await Site.open({ args: ["--session-store", store] });
  await site.step(t, "when one is killed under 1,000 calls", () => killUnderCalls(site));
});
