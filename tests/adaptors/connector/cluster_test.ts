import assert from "node:assert/strict";
import { createConnector } from "ceratops/connector/client";
import { ProcessCluster } from "../../support/cluster_processes.ts";
import { eventually } from "../../support/eventually.ts";
import { freePort } from "../../support/free_ports.ts";
import { test } from "../../support/permitted.ts";
import { Entry } from "./ledger.ts";

const token = "a-token-for-the-tests";

test("on real nodes, no entry is lost or repeated when the only node that the client was given is killed", async () => {
  await using cluster = await ProcessCluster.start({ nodes: [101, 102], args: ["--lease", "4"] });
  const { client, url } = cluster.node(101);
  const [Port, other] = [freePort(), freePort()];
  const properties = { Tokens: [token], Port, NodePorts: [`102=${other}`] };
  const code = Deno.readTextFileSync(new URL("./ledger.ts", import.meta.url));
  await client.installUnit({ url: "ledger.ts", fileName: "ledger.ts" }, code);
  await client.createAdaptorEntity({ adaptor: "Connector", entity: "connector", properties });
  await client.bindLink({ entity: "connector", link: "connector" });
  await client.switchServices({ activate: ["Ledger"] });
  await client.activateAdaptorEntity({ entity: "connector" });

  const managing = await fetch(`${url}/api/services`, { headers: { Authorization: `Bearer ${token}` } });
  await managing.body?.cancel();
  assert.equal(managing.status, 401);

  const connector = createConnector({ urls: `127.0.0.1:${Port}`, token, timeout: 60_000 });
  await eventually(async () => assert.equal((await connector.nodes()).length, 2));
  let acknowledged = 0;
  await Promise.all(Array.from({ length: 20 }, async (_, account) => {
    await using activity = connector.createActivity();
    const enter = (serial: number) => activity.fire(Entry.id, { account: `${account}`, serial });
    for (let serial = 1; serial <= 20; serial++) {
      assert.match(await enter(serial), /^(handled|resumed)$/);
      if (++acknowledged === 100) cluster.node(101).signal("SIGKILL");
    }
    assert.equal(await enter(21), "handled");
    // The service does notice an entry that comes twice.
    await enter(21);
    assert.equal(await enter(22), "rolled-back");
  }));
  assert.ok((await cluster.node(102).figures()).sessions_adopted > 0);
  assert.doesNotMatch(cluster.node(102).stderr, /SEVERE/);
});
