import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { Client } from "cassandra-driver";
import { type Cassandra, CASSANDRA_NEEDS, startCassandra } from "../support/cassandra.ts";
import { interopTest } from "../support/programs.ts";

function connect({ contactPoint, localDataCenter }: Cassandra) {
  const client = new Client({ contactPoints: [contactPoint], localDataCenter });
  return {
    run: async (statement: string) => (await client.execute(statement)).first(),
    [Symbol.asyncDispose]: () => client.shutdown(),
  };
}

interopTest("Cassandra makes a conditional write, and keeps it through a crash", CASSANDRA_NEEDS, async () => {
  await using server = await startCassandra();
  {
    await using cql = connect(server);
    assert.equal((await cql.run("select release_version from system.local")).release_version, "5.0.9");
    await cql.run("create keyspace calls with replication = {'class': 'SimpleStrategy', 'replication_factor': 1}");
    await cql.run("create table calls.owners (id int primary key, epoch int)");
    const applied = async (statement: string) => (await cql.run(statement))["[applied]"];
    assert.equal(await applied("insert into calls.owners (id, epoch) values (1, 1) if not exists"), true);
    assert.equal(await applied("update calls.owners set epoch = 2 where id = 1 if epoch = 1"), true);
    assert.equal(await applied("update calls.owners set epoch = 3 where id = 1 if epoch = 1"), false);
  }

  await server.restart("kill");
  {
    await using cql = connect(server);
    assert.equal((await cql.run("select epoch from calls.owners where id = 1")).epoch, 2);
  }

  await server.stop();
  await assert.rejects(Deno.connect({ hostname: "127.0.0.1", port: server.port }), Deno.errors.ConnectionRefused);
  await server[Symbol.asyncDispose]();
  assert.ok(!existsSync(server.folder));
});
