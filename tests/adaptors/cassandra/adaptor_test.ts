// What needs no server. tests/interop/cassandra_adaptor_test.ts has the rest.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { CassandraAdaptor } from "ceratops/cassandra";
import { checkValues } from "../../../actors/definitions/field.ts";
import { contactPointsOf, keyspaceOf, PROPERTIES } from "../../../adaptors/cassandra/properties.ts";
import { requestOf } from "../../../adaptors/cassandra/request.ts";
import { USAGE } from "../../../adaptors/cassandra/usage.ts";
import { eventually } from "../../support/eventually.ts";
import { freePort } from "../../support/free_ports.ts";
import { test } from "../../support/permitted.ts";
import { tempDir } from "../../support/temp_dir.ts";
import { OUTAGE, startRig } from "./rig.ts";

function verified(given: Record<string, unknown>) {
  const properties = checkValues("Cannot create", PROPERTIES, { keyspace: "calls", ...given });
  CassandraAdaptor.verify(properties);
  return properties;
}

const REFUSED = {
  "policy.protocol.compression": "LZ4",
  "policy.protocol.nettyssl": true,
  "policy.loadbalancing.exclusionthreshold": 2,
  "policy.loadbalancing.scale": 100,
  "socket.reuseaddress": false,
  "socket.solinger": 0,
  "socket.receivebuffersize": 65_536,
  "socket.sendbuffersize": 65_536,
  "statementCache.expireAfterAccessT": 60,
  "executor.corepoolsize": 4,
  "executor.maxpoolsize": 8,
  "executor.keepalivetime": 60,
  "guardtimer.enabled": false,
  "guardtimer.tick": 10,
  "guardtimer.commoninterval": 1000,
  "guardtimer.maxinterval": 5000,
};

Deno.test("a property that cannot be honoured, or would do nothing, is refused by its name", () => {
  const tls = { "policy.protocol.ssl": true };
  const cases: Record<string, unknown>[] = [
    ...Object.entries(REFUSED).map(([name, value]) => ({ [name]: value })),
    { "policy.protocol.version": "V5" },
    { "policy.loadbalancing": "latency-aware-round-robin" },
    { "policy.loadbalancing": "latency-aware-dc-aware-round-robin" },
    { "policy.loadbalancing.localdc": "east", "policy.loadbalancing": "round-robin" },
    { "policy.reconnection.delay": 10 },
    { "policy.reconnection.maxdelay": 20, "policy.reconnection": "constant" },
    { "policy.reconnection.basedelay": 24 },
    { sslrootcert: "ca.pem" },
    { sslrootcert: "ca.pem", sslmode: "require", ...tls },
    { sslmode: "verify-ca", ...tls },
    { sslcert: "node.pem", ...tls },
    { password: "hunter22" },
    { keyspace: 'a"; DROP' },
    { keyspace: "" },
    { cassandraContactPoints: " , " },
    { cassandraContactPoints: "db1:port" },
    { cassandraContactPoints: "cassandra://db1" },
  ];
  for (const given of cases) {
    const [name] = Object.keys(given);
    assert.throws(() => verified(given), (error: Error) => error.message.includes(name), name);
  }
});

Deno.test("hosts and keyspaces are read as people write them", () => {
  const properties = verified({
    "cassandraContactPoints": " db1, 10.0.0.2:9142 ,::1,[::2]:9,",
    "policy.protocol.port": 9000,
    "keyspace": " Calls ",
  });
  assert.deepEqual(contactPointsOf(properties).map(Object.values), [
    ["db1", 9000],
    ["10.0.0.2", 9142],
    ["::1", 9000],
    ["::2", 9],
  ]);
  assert.deepEqual([keyspaceOf(properties), keyspaceOf(verified({ keyspace: '"Calls"' }))], ["calls", "Calls"]);
});

Deno.test("a malformed request is refused with its cause", () => {
  const query = "SELECT * FROM users";
  const cases: [unknown, RegExp][] = [
    [null, /needs its query/],
    [{ query, consistency: "MOST" }, /consistency must be one of ANY/],
    [{ query, fetchsize: 1 }, /"fetchsize" is unknown/],
    [{ query, timeout: 0 }, /timeout must be a whole number from 1/],
    [{ query, values: "ann" }, /values must be an array/],
    [{ query, values: [new Date()] }, /values\[0\] is an instance of Date.*timestamp as milliseconds/],
    [{ query, pageState: "page 2" }, /pageState must come from a result/],
    [{ batch: [] }, /1 to 65535 statements/],
    [{ batch: [query] }, /needs its query/],
    [" /* a * b */ -- c\n Use other", /in place of USE/],
  ];
  for (const [given, message] of cases) assert.throws(() => requestOf(given as never), { reason: "invalid", message });
});

Deno.test("values beside a statement are refused, and not passed over for the statement's own", () => {
  const statement = { query: "DELETE FROM users WHERE name = ?", values: ["ann"] };
  assert.throws(() => requestOf(statement, ["bob"]), { reason: "invalid", message: /values go beside a query's text/ });
});

test("the manual has every property with its default, and every statistic", () => {
  const page = readFileSync(new URL("../../../docs/cassandra.md", import.meta.url), "utf8").replaceAll(/ +/g, " ");
  for (const [name, field] of Object.entries(PROPERTIES)) {
    const usual = field.default === undefined || field.default === "" ? "None" : `\`${field.default}\``;
    assert.ok(page.includes(name in REFUSED ? `\`${name}` : `| \`${name}\` | ${usual} |`), name);
  }
  for (const name of Object.keys(USAGE)) assert.ok(page.includes(`\`${name}\``), name);
});

for (
  const [policy, waits] of [
    [{ "policy.reconnection": "constant", "policy.reconnection.delay": 7 }, [7, 7]],
    [{ "policy.reconnection.basedelay": 5 }, [5, 10, 16, 16]],
  ] as const
) {
  test(`with no server, queries fail at once, and attempts come after ${waits.join(", ")} s`, async () => {
    await using rig = await startRig({ cassandraContactPoints: `127.0.0.1:${freePort()}`, ...policy });
    assert.deepEqual(rig.alarms(), [`${OUTAGE} critical`]);
    assert.match(rig.runtime.alarms()[0].message, /every (7|5 to 16) s: .*nothing listens there/);
    await assert.rejects(rig.execute("SELECT * FROM users"), { reason: "unavailable", message: /nothing listens/ });
    assert.equal((await rig.ask({ query: "SELECT * FROM users" })).reason, "unavailable");
    await rig.isEmpty();

    let failures = 0;
    const { alarms } = rig.entity;
    const raise = alarms.raise.bind(alarms);
    alarms.raise = (alarm) => (failures++, raise(alarm));
    for (const [index, seconds] of waits.entries()) {
      await rig.runtime.advance(seconds * 1000 - 100);
      assert.equal(rig.usage().ConnectAttempts, index + 1);
      await rig.runtime.advance(100);
      await eventually(() => assert.equal(failures, index + 1));
    }
    assert.deepEqual([rig.usage().ClusterConnectionDown, rig.usage().ClusterConnected], [1, 0]);

    await rig.runtime.platform.runtime.adaptors.deactivate("cassandra");
    await eventually(() => assert.deepEqual([rig.entity.state, rig.alarms()], ["inactive", []]));
    await assert.rejects(rig.submit({ query: "SELECT * FROM users" }), {
      reason: "unavailable",
      message: /not active/,
    });
    assert.equal(rig.usage().FailedToStartActivity, 1);
  });
}

test("an entity whose TLS file is missing is misconfigured until an update mends it", async () => {
  using folder = tempDir();
  await using rig = await startRig({
    "cassandraContactPoints": `127.0.0.1:${freePort()}`,
    "policy.protocol.ssl": true,
    "sslrootcert": join(folder.path, "absent.pem"),
  });
  assert.deepEqual(rig.alarms(), ["adaptor.misconfigured critical"]);
  assert.match(rig.runtime.alarms()[0].message, /Cannot read sslrootcert/);
  await assert.rejects(rig.execute("SELECT * FROM users"), { reason: "unavailable" });
  await rig.update({ sslrootcert: "" });
  assert.deepEqual(rig.alarms(), [`${OUTAGE} critical`]);
});
