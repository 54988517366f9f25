import assert from "node:assert/strict";
import { CassandraSessionStore } from "../../facilities/cluster/sessions/cassandra/cassandra_session_store.ts";
import { OwnerIndex } from "../../facilities/cluster/sessions/cassandra/owner_index.ts";
import { SCHEMA } from "../../facilities/cluster/sessions/cassandra/schema.ts";
import { Tidying } from "../../facilities/cluster/sessions/cassandra/settling.ts";
import { openKeyspace } from "../../facilities/storage/cassandra/keyspace.ts";
import { Identity } from "../adaptors/sip/transport/authority.ts";
import { faultSweep } from "../facilities/cluster/stores/cassandra_faults.ts";
import { change, fresh, sessionContract, stored, swept, times } from "../facilities/cluster/stores/session_contract.ts";
import { CASSANDRA_NEEDS, startCassandra } from "../support/cassandra.ts";
import { eventually } from "../support/eventually.ts";
import { interopTest } from "../support/programs.ts";
import { tempDir } from "../support/temp_dir.ts";

interopTest("sessions on Cassandra", CASSANDRA_NEEDS, async (t) => {
  using directory = tempDir();
  const [authority, stranger] = await Promise.all(
    ["ours", "theirs"].map((name) => Identity.create(directory.path, name)),
  );
  const [ours, theirs] = [authority, stranger].map((each) => `sslrootcert=${each.save(each.cert)}`);
  const identity = await (await authority.issue("branch", { ca: true })).issue("localhost");
  const keystore = authority.save(`${identity.key}\n${identity.cert}`);
  const ssl_context_factory = { class_name: "org.apache.cassandra.security.PEMBasedSslContextFactory" };
  await using server = await startCassandra({
    settings: {
      tombstone_failure_threshold: 1500,
      authenticator: "PasswordAuthenticator",
      client_encryption_options: { enabled: true, optional: true, keystore, ssl_context_factory },
    },
  });
  await using stack = new AsyncDisposableStack();
  const closing = <T extends { close(): Promise<void> }>(each: T) => stack.adopt(each, () => each.close());
  const base = `cassandra://cassandra:cassandra@${server.contactPoint}`;
  const url = `${base}/calls?datacenter=${server.localDataCenter}&replication=1`;
  const [store, other] = await Promise.all(
    [url, `${base}/Calls`].map((each) => CassandraSessionStore.open(each, "one")),
  );
  [store, other].forEach(closing);
  const cql = closing(await openKeyspace(url, "one", SCHEMA));

  await sessionContract(t, store, other);
  await faultSweep(t, cql);

  await t.step("an owner that has carried many calls is listed from few segments, and then forgotten", async () => {
    const { me, you, name } = fresh();
    await store.write(me, [change(name("lasting"), 1)]);
    const tidying = new Tidying();
    const index = new OwnerIndex(cql, tidying);
    for (let round = 0; round < 40; round++) {
      await index.remove(await index.add(me, times(500, (i) => ({ id: name(`${round}-${i}`), version: 1 }))));
      await tidying.finished();
    }
    assert.equal((await index.listings(me)).flatMap(({ segments }) => segments).length, 2);
    assert.deepEqual(await other.transfer(await swept(other, me), you), [name("lasting")]);
    assert.deepEqual(await swept(other, me), []);
    assert.ok(!(await other.owners()).includes(me));
    await store.write(me, [change(name("late"), 1)]);
    assert.deepEqual(await swept(other, me), [stored(name("late"), me, 1)]);
  });

  await t.step(
    "an entry whose session never came is cleared after a time, and the session is then refused",
    async () => {
      const { me, name } = fresh();
      const [{ segment, id }] = await new OwnerIndex(cql, new Tidying()).add(me, [{ id: name("a"), version: 1 }]);
      await swept(store, me);
      assert.ok((await store.owners()).includes(me));
      await cql.run("UPDATE owned SET made = 0 WHERE owner = ? AND segment = ? AND id = ? AND since = 1", [
        me,
        segment,
        id,
      ]);
      await swept(store, me);
      assert.ok(!(await store.owners()).includes(me));
      assert.deepEqual(await store.write(me, [change(id, 1)]), [id]);
    },
  );

  const refused = (url: string, id: string, message: RegExp) =>
    assert.rejects(CassandraSessionStore.open(url, id), { code: "invalid", message });

  await t.step("TLS follows sslmode", async () => {
    const byName = url.replace("127.0.0.1", "localhost");
    for (const each of [`${url}&sslmode=require`, `${url}&sslmode=verify-ca&${ours}`, `${byName}&${ours}`]) {
      await (await CassandraSessionStore.open(each, "one")).close();
    }
    await refused(`${url}&${ours}`, "one", /certificate is not for 127.0.0.1/);
    await refused(`${url}&sslmode=verify-ca&${theirs}`, "one", /certificate/);
  });

  await t.step("a keyspace that cannot be used is refused with the reason", async () => {
    await refused(url.replace(":cassandra@", ":hunter2@"), "one", /^(?!.*hunter2).*Check the user and the password/);
    await refused(url, "two", /belongs to the cluster one, and this is two/);
    await refused(`${base}/wide?replication=3`, "one", /replication=3 needs that many hosts/);
    await refused(`${base}/calls?datacenter=moon`, "one", /moon.*datacenter1/);
    await refused(`${base}/system_auth`, "one", /tables of another program/);
    await cql.run("UPDATE ceratops_cluster SET version = 9 WHERE only_row = true IF EXISTS", []);
    await refused(url, "one", /a newer Ceratops wrote it, with schema 9/);
  });

  await t.step("sessions outlive a crash of the server, and the store finds it again", async () => {
    const { me, name } = fresh();
    await store.write(me, [change(name("a"), 1, { keys: [name("k")] })]);
    await server.stop("kill");
    const next = [change(name("a"), 2, { keys: [name("k")], formerKeys: [name("k")] })];
    await assert.rejects(store.write(me, next), { code: "overloaded" });
    await assert.rejects(CassandraSessionStore.open(url, "one"), { code: "overloaded", message: /nothing listens/ });
    const forged = (await authority.issue("localhost")).forgedAsVersion1();
    authority.save(`${forged.key}\n${forged.cert}`, keystore);
    await server.start();
    assert.deepEqual(await eventually(() => store.write(me, next)), []);
    assert.deepEqual(await eventually(() => other.find(name("k"))), stored(name("a"), me, 2));
  });

  await t.step("a forged certificate of version 1 is refused", async () => {
    await refused(`${url}&sslmode=verify-ca&${ours}`, "one", /version 1/);
  });
});
