import assert from "node:assert/strict";
import { PostgresMembershipStore } from "../../../../facilities/cluster/membership/postgres_membership_store.ts";
import { PostgresSessionStore } from "../../../../facilities/cluster/sessions/postgres/postgres_session_store.ts";
import { Database } from "../../../../facilities/storage/postgres/database.ts";
import { test } from "../../../support/permitted.ts";
import { startPostgres } from "../../../support/postgres.ts";
import { applicant, membershipContract } from "./membership_contract.ts";
import { sessionContract } from "./session_contract.ts";

test("the stores on PostgreSQL keep their contracts", async (t) => {
  await using server = await startPostgres();
  const url = await server.newDatabase();
  await using one = await Database.open(url);
  await using two = await Database.open(url);
  const [store, other] = await Promise.all([one, two].map(PostgresSessionStore.open));
  await sessionContract(t, store, other);
  await t.step("no key outlives its session", async () => {
    assert.equal((await one.query("select from session_keys where session not in (select id from sessions)")).count, 0);
  });
  await membershipContract(t, await PostgresMembershipStore.open(one), await PostgresMembershipStore.open(two));
  await t.step("a member with a long lease outwaits a slow database", async () => {
    const members = await PostgresMembershipStore.open(one);
    const { epoch } = (await members.join({ ...applicant(999), lease: 60_000 }))!;
    const { renewal } = await two.transaction(async (transaction) => {
      await transaction.query("lock members");
      const renewal = members.renew(epoch);
      await transaction.query("select pg_sleep(1.7)");
      return { renewal };
    });
    assert.equal((await renewal).members.at(-1)?.beat, 1);
  });
});
