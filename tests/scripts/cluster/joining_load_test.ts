import assert from "node:assert/strict";
import { ProcessCluster } from "../../support/cluster_processes.ts";
import { eventually } from "../../support/eventually.ts";
import { freePort } from "../../support/free_ports.ts";
import { NodeProcess } from "../../support/node_process.ts";
import { test } from "../../support/permitted.ts";

async function refusalOf(node: NodeProcess, status = 1) {
  assert.deepEqual([await node.finished(), node.stdout], [status, ""], node.stderr);
  assert.match(node.stderr, /^.+\n$/);
  return node.stderr;
}

test("nodes join a cluster", async (t) => {
  await using cluster = await ProcessCluster.start();
  const clusterPort = `${freePort()}`;
  const first = await cluster.add(101, { args: ["-p", "--cluster-port", clusterPort] });

  await t.step("a second live node with the same id is refused for that, and not for a port", async () => {
    const { port, sipPort } = first;
    const twin = cluster.spawn(101, { port, sipPort, args: ["-x", "--cluster-port", clusterPort] });
    assert.match(await refusalOf(twin), /as node 101: a live node at 127.0.0.1:\d+ has that id/);
    assert.deepEqual([await first.health(), await first.client.listPerNodeState()], ["ok", { nodes: [] }]);
  });

  await t.step("a node with another session store is refused", async () => {
    const url = `cassandra://ceratops:hunter2@127.0.0.1:${freePort()}/calls`;
    const refusal = await refusalOf(cluster.spawn(102, { args: ["--session-store", url] }));
    assert.match(refusal, /node 101 keeps its sessions in the database, and this node in Cassandra/);
    assert.doesNotMatch(refusal, /hunter2/);
  });

  await t.step("a wrong password is final, an absent database is not, and neither is shown", async () => {
    const url = Object.assign(new URL(cluster.databaseUrl), { password: "hunter2" });
    const wrong = await refusalOf(cluster.spawn(102, { env: { DATABASE_URL: url.href } }));
    url.port = `${freePort()}`;
    const absent = await refusalOf(cluster.spawn(102, { env: { DATABASE_URL: url.href } }), 75);
    assert.doesNotMatch(wrong + absent, /hunter2/);
  });

  await t.step("a node that cannot start after it has joined leaves, and raises no alarm", async () => {
    assert.match(await refusalOf(cluster.spawn(102, { sipPort: first.sipPort })), /in use/);
    await first.printed(/Node 102 has left the cluster/);
    assert.deepEqual((await first.client.listAlarms()).items, []);
  });

  await t.step("auto takes the lowest free id, and -x stops that node alone", async () => {
    const second = await cluster.add("auto", { args: ["-x"] });
    assert.match(second.stdout, /node 102 is ready, with its SLEE stopped[^]*Cluster +101, 102\./);
    assert.deepEqual([await first.health(), await second.health()], ["ok", "stopped"]);
    assert.equal(await second.stop(), 0);
  });

  await t.step("a quorum node is a member with /health and nothing else", async () => {
    const voter = await cluster.add(103, { sipPort: first.sipPort, args: ["-q"] });
    assert.equal(await voter.health(), "ok");
    const response = await fetch(`${voter.url}/api/slee`);
    assert.deepEqual([response.status, (await response.json()).error.code], [404, "not-found"]);
    await eventually(async () => assert.equal((await first.figures()).members, 2));
    await first.client.shutdown({ nodes: [103] });
    assert.equal(await voter.finished(), 0);
    await first.printed(/Node 103 has left the cluster. The members are 101\n/);
  });

  await t.step("-p is refused for a node that has been a member", async () => {
    assert.equal(await first.stop(), 0);
    assert.match(await refusalOf(cluster.spawn(101, { dataDir: first.dataDir, args: ["-p"] })), /Start it without -p/);
  });
});
