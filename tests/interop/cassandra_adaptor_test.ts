import assert from "node:assert/strict";
import type { CassandraProperties } from "ceratops/cassandra";
import { OUTAGE, startRig } from "../adaptors/cassandra/rig.ts";
import { Identity } from "../adaptors/sip/transport/authority.ts";
import { runConsole, startManagedNode } from "../scripts/console/console_process.ts";
import { CASSANDRA_NEEDS, startCassandra } from "../support/cassandra.ts";
import { eventually } from "../support/eventually.ts";
import { interopTest } from "../support/programs.ts";
import { tempDir } from "../support/temp_dir.ts";
import { outageSteps } from "./cassandra/outages.ts";
import { querySteps, SELECT } from "./cassandra/queries.ts";
import { valueSteps } from "./cassandra/values.ts";

interopTest("the Cassandra adaptor", CASSANDRA_NEEDS, async (t) => {
  using directory = tempDir();
  const [authority, stranger] = await Promise.all(
    ["ours", "theirs"].map((name) => Identity.create(directory.path, name)),
  );
  const [identity, own] = await Promise.all(["db.example", "node"].map((name) => authority.issue(name)));
  const [ours, theirs] = [authority, stranger].map((each) => each.save(each.cert));
  const keystore = authority.save(`${identity.key}\n${identity.cert}`);
  await using server = await startCassandra({
    settings: {
      authenticator: "PasswordAuthenticator",
      client_encryption_options: {
        enabled: true,
        optional: true,
        require_client_auth: true,
        keystore,
        truststore: ours,
        ssl_context_factory: { class_name: "org.apache.cassandra.security.PEMBasedSslContextFactory" },
      },
    },
  });
  const login = { cassandraContactPoints: server.contactPoint, username: "cassandra", password: "cassandra" };
  await using rig = await startRig({ ...login, keyspace: "system" });
  await rig.execute("CREATE KEYSPACE calls WITH replication = {'class': 'SimpleStrategy', 'replication_factor': 1}");
  await rig.update({ keyspace: "Calls" });

  await valueSteps(t, rig);
  await querySteps(t, rig);

  /** The adaptor's connections, as the server sees them. */
  const clients = async () =>
    (await rig.execute("SELECT protocol_version, ssl_enabled FROM system_views.clients")).rows.map(Object.values);
  const tls = { "policy.protocol.ssl": true, "sslcert": own.save(own.cert), "sslkey": own.save(own.key) };
  const usual = rig.entity.properties as CassandraProperties;

  await t.step("new settings take the place of the old connection", async () => {
    const cases: [Partial<CassandraProperties>, unknown[]][] = [
      [{ ...tls, "sslmode": "verify-ca", "sslrootcert": ours, "policy.loadbalancing": "round-robin" }, [4, true]],
      [{ "policy.protocol.version": "V3", "policy.loadbalancing": "dc-aware-round-robin" }, [3, false]],
      [{ ...tls, "sslmode": "require", "policy.loadbalancing.localdc": server.localDataCenter }, [4, true]],
      [{ "cassandraContactPoints": "127.0.0.1", "policy.protocol.port": server.port }, [4, false]],
    ];
    for (const [changes, client] of cases) {
      await rig.update({ ...usual, ...changes });
      assert.deepEqual(rig.runtime.alarms(), []);
      await eventually(async () => assert.deepEqual(await clients(), [client]));
    }
  });

  await t.step("settings that give no connection raise an alarm, and the last good ones stay", async () => {
    const cases: [Partial<CassandraProperties>, RegExp][] = [
      [{ password: "hunter22" }, /^(?!.*hunter22).*password are incorrect/],
      [{ username: "", password: "" }, /requires authentication/],
      [{ keyspace: "absent" }, /'absent' does not exist/],
      [{ "policy.loadbalancing.localdc": "moon" }, /localdc must be one of its data centres: datacenter1/],
      [{ ...tls, sslrootcert: ours }, /certificate is not for 127.0.0.1/],
      [{ ...tls, sslmode: "verify-ca", sslrootcert: theirs }, /certificate/],
    ];
    for (const [changes, message] of cases) {
      await rig.update({ ...usual, ...changes, "policy.query.consistency": "THREE" });
      assert.deepEqual(rig.alarms(), ["adaptor.update-failed minor"]);
      assert.match(rig.runtime.alarms()[0].message, message);
      assert.equal((await rig.execute(SELECT, ["ann"])).rows.length, 1);
    }
    await rig.update(usual);
    assert.deepEqual(rig.alarms(), []);
    await eventually(async () => assert.equal((await clients()).length, 1));
  });

  await t.step("no query is lost to a change of connection", async () => {
    let running = true;
    const load = Promise.all(Array.from({ length: 4 }, async () => {
      while (running) assert.deepEqual((await rig.ask({ query: SELECT, values: ["ann"] })).rows, [{ id: 1 }]);
    }));
    const updates = async () => {
      for (const on of [false, true]) await rig.update({ "socket.tcpnodelay": on, "socket.keepalive": on });
    };
    await Promise.all([load, updates().finally(() => running = false)]);
    assert.deepEqual(rig.alarms(), []);
  });

  await t.step("an entity that starts with a wrong password connects once that is mended", async () => {
    await using other = await startRig({ ...login, password: "hunter22" });
    assert.deepEqual(other.alarms(), [`${OUTAGE} critical`]);
    await other.update(login);
    assert.deepEqual([other.alarms(), (await other.execute(SELECT, ["ann"])).rows], [[], [{ id: 1 }]]);
  });

  await t.step("an operator sets an entity up on a node, and never sees its password", async () => {
    await rig.execute("CREATE ROLE operator WITH PASSWORD = 'hunter22' AND LOGIN = true");
    await using node = await startManagedNode();
    const stdin = [
      `createraentity Cassandra db cassandraContactPoints=${server.contactPoint},keyspace=calls`,
      "updateraentityconfigproperties db username=operator,password=hunter22,policy.query.consistency=QUORUM",
      "activateraentity db",
      "listraentityconfigproperties db",
    ].join("\n");
    const { code, stdout, stderr } = await runConsole([], { env: node.env, stdin });
    assert.equal(code, 0, stderr);
    assert.match(stdout, /^(?![^]*hunter22)[^]*operator/);
    await eventually(async () =>
      assert.match((await runConsole(["getraentitystatus", "db"], { env: node.env })).stdout, /connection\W+up/)
    );
  });

  // The server reads this when it is restarted.
  const renewed = await authority.issue("db", { names: [{ type: "ip", value: "127.0.0.1" }] });
  authority.save(`${renewed.key}\n${renewed.cert}`, keystore);
  await outageSteps(t, rig, server);

  await t.step("a certificate for the host's address passes the full check", async () => {
    await rig.update({ ...tls, sslrootcert: ours });
    assert.deepEqual(rig.runtime.alarms(), []);
    await eventually(async () => assert.deepEqual(await clients(), [[4, true]]));
  });
});
