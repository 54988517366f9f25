import { CeratopsError } from "../../../actors/errors.ts";
import { cpuSeconds, familyOf } from "../process_usage.ts";
import type { Row, Suite, Target } from "../suite.ts";
import { runB2bua } from "./b2bua_node.ts";
import { CARRIED, climb, type DatabaseUsage, type Rung } from "./ladder.ts";
import { timeTakeover } from "./takeover.ts";

/** Calls a second that a replicated B2BUA must carry. */
const RATE = 500;
/** The calls of the node that is killed. On Cassandra, they are a third of a cluster's 1,000. */
const HELD = { postgres: 1000, cassandra: 335 };
const CASSANDRA = { commitlog_sync: "periodic", commitlog_sync_period: "10s", paxos_variant: "v2" };

const atLeast = (value: number): Target => ({ of: "figure", bound: "at least", value });
const atMost = (value: number): Target => ({ of: "figure", bound: "at most", value });

export const CLUSTER: Suite = {
  name: "cluster",
  summary: "B2BUA replicated on PostgreSQL, beside B2BUA unreplicated, and the takeover of a killed node's calls",
  peer: "Unreplicated",
  needs: ["sipp", "taskset", "java", "mvn"],

  async run(bench): Promise<Row[]> {
    if (Deno.build.os !== "linux") throw new CeratopsError("conflict", "it reads CPU time from Linux's /proc");
    const { workspace, options, note } = bench;
    const rate = Math.min(RATE, options.rate);
    const { startPostgres } = await import("../servers/postgres.ts");
    const { Database } = await import("../../../facilities/storage/postgres/database.ts");

    note("B2BUA on a node that is alone");
    const peer = await climb(bench, await runB2bua(workspace), rate, () => Promise.resolve({ seconds: 0, commits: 0 }));

    note("B2BUA replicated on PostgreSQL, with fsync on");
    await using server = await startPostgres({ fsync: true });
    const url = await server.newDatabase();
    await using database = await Database.open(url);
    const usage: DatabaseUsage = async () => {
      // Only a transaction that writes takes an id.
      const [{ next }] = await database.query("select pg_snapshot_xmax(pg_current_snapshot())::text as next");
      return { seconds: cpuSeconds(familyOf(server.pid!)), commits: Number(next) };
    };
    const ours = await climb(bench, await runB2bua(workspace, url), rate, usage);

    note(`Three nodes, and kill -9 of the one that has the calls`);
    const onPostgres = await timeTakeover(workspace, HELD.postgres, await server.newDatabase());

    note("The same on Cassandra");
    const { startCassandra } = await import("../servers/cassandra.ts");
    await using cassandra = await startCassandra({ settings: CASSANDRA });
    const store = `cassandra://${cassandra.contactPoint}/calls?replication=1`;
    const onCassandra = await timeTakeover(workspace, HELD.cassandra, await server.newDatabase(), store);

    const costs = (
      label: string,
      { nodeMicroseconds, databaseMicroseconds, writes, commits }: Rung,
      alone: Rung,
    ): Row[] => [
      { name: `${label}: node CPU µs for each call`, figure: nodeMicroseconds, peer: alone.nodeMicroseconds },
      { name: `${label}: PostgreSQL CPU µs for each call`, figure: databaseMicroseconds },
      { name: `${label}: session writes for each call`, figure: writes },
      { name: `${label}: commits for each call`, figure: commits },
    ];
    const at = `at ${rate}`;
    return [
      { name: `${at}: calls a second`, figure: ours.base.rate, peer: peer.base.rate, target: atLeast(rate * CARRIED) },
      { name: `${at}: failed calls`, figure: ours.base.failed, peer: peer.base.failed, target: atMost(0) },
      ...costs(at, ours.base, peer.base),
      { name: "highest: calls a second", figure: ours.highest.rate, peer: peer.highest.rate, target: atLeast(rate) },
      ...costs("highest", ours.highest, peer.highest),
      { name: `takeover of ${HELD.postgres} calls on PostgreSQL, ms`, figure: onPostgres, target: atMost(3000) },
      { name: `takeover of ${HELD.cassandra} calls on Cassandra, ms`, figure: onCassandra, target: atMost(3000) },
    ];
  },
};
