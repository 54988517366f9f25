import assert from "node:assert/strict";
import { PostgresMembershipStore } from "../../../../facilities/cluster/membership/postgres_membership_store.ts";
import { PostgresSessionStore } from "../../../../facilities/cluster/sessions/postgres/postgres_session_store.ts";
import { Database } from "../../../../facilities/storage/postgres/database.ts";
import { eventually } from "../../../support/eventually.ts";
import { test } from "../../../support/permitted.ts";
import { startPostgres } from "../../../support/postgres.ts";
import { startRelay } from "../../storage/postgres/relay.ts";
import { applicant } from "./membership_contract.ts";
import { change, stored, swept, times } from "./session_contract.ts";

test("groups of writes stay whole, and none is lost, through killed backends and a crash", async () => {
  await using server = await startPostgres();
  await using database = await Database.open(await server.newDatabase());
  const store = await PostgresSessionStore.open(database);
  const ids = times(10, String);
  let disturbing = true;
  const disturbed = (async () => {
    for (let i = 0; i < 5; i++) await server.killBackends();
    await server.restart("immediate");
  })().finally(() => disturbing = false);
  let version = 0;
  while (disturbing) {
    version++;
    await eventually(async () => {
      const versions = new Set((await store.read(ids)).map((each) => each.version));
      const whole = versions.size <= 1 && ([...versions][0] ?? 0) >= version - 1;
      const refused = await store.write(1, ids.map((id) => change(id, version)));
      return { whole, refused };
    }).then((outcome) => assert.deepEqual(outcome, { whole: true, refused: [] }));
  }
  await disturbed;
  assert.deepEqual(await eventually(() => swept(store, 1)), ids.map((id) => stored(id, 1, version)));
});

test("the stores never use a standby, and follow it once it is promoted while the old primary is silent", async () => {
  await using primary = await startPostgres();
  const url = await primary.newDatabase();
  await using standby = await primary.startStandby({ synchronous: true });
  await using relay = await startRelay(url);
  await assert.rejects(Database.open(standby.urlOf(url)), { code: "overloaded", message: /it is a standby/ });

  await using database = await Database.open(relay.url.replace("@", `@${standby.host}:${standby.port},`));
  const [sessions, members] = [await PostgresSessionStore.open(database), await PostgresMembershipStore.open(database)];
  const member = (await members.join(applicant(101)))!;
  await sessions.write(member.epoch, [change("a", 1, { keys: ["k"] })]);

  relay.cut();
  await primary.stop("immediate");
  const writing = eventually(() => sessions.write(member.epoch, [change("a", 2, { keys: ["k"], formerKeys: ["k"] })]));
  await standby.promote();
  assert.deepEqual((await eventually(() => members.renew(member.epoch))).members.map(({ id }) => id), [101]);
  assert.deepEqual(await writing, []);
  assert.deepEqual(await sessions.find("k"), stored("a", member.epoch, 2));
});

test("a write that is tried again does not resolve until the synchronous standby has it", async () => {
  await using primary = await startPostgres();
  const url = await primary.newDatabase();
  await using database = await Database.open(url);
  const store = await PostgresSessionStore.open(database);
  await using standby = await primary.startStandby({ synchronous: true });
  await standby.stop();
  const waiting = () =>
    eventually(async () => {
      assert.equal((await database.query("select from pg_stat_activity where wait_event = 'SyncRep'")).count, 1);
    }, 2500);
  const first = assert.rejects(store.write(1, [change("a", 1)]));
  await waiting();
  await primary.killBackends(url);
  await first;
  assert.deepEqual(await store.read(["a"]), [stored("a", 1, 1)]);
  const second = eventually(() => store.write(1, [change("a", 1)]));
  await waiting();
  await standby.start();
  assert.deepEqual(await second, []);
});
