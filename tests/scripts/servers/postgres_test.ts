import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import postgres from "postgres";
import { eventually } from "../../support/eventually.ts";
import { Subprocess } from "../../support/node_process.ts";
import { test } from "../../support/permitted.ts";
import { startPostgres } from "../../support/postgres.ts";

async function query(url: string, text: string) {
  const sql = postgres(url, { max: 1 });
  try {
    return (await sql.unsafe(text).values()).flat();
  } finally {
    await sql.end();
  }
}

test("PostgreSQL keeps its databases apart, and their rows through a stop and a crash", async () => {
  await using server = await startPostgres();
  const [url, other] = [await server.newDatabase(), await server.newDatabase()];
  await query(url, "create table calls as select 1 as id");
  await assert.rejects(query(other, "table calls"), /"calls" does not exist/);
  assert.deepEqual(await query(url, "show fsync"), ["off"]);

  await server.stop();
  await assert.rejects(query(url, "table calls"), { code: "ECONNREFUSED" });
  await server.start();
  await query(url, "insert into calls values (2)");
  await server.restart("immediate");
  assert.deepEqual(await query(url, "table calls"), [1, 2]);

  await server[Symbol.asyncDispose]();
  assert.deepEqual([server.pid, existsSync(server.folder)], [null, false]);
});

test("killBackends ends the sessions of one database, or of all", async () => {
  await using server = await startPostgres();
  const urls = [await server.newDatabase(), await server.newDatabase()];
  const ended: string[] = [];
  const sessions = urls.map((url) => query(url, "select pg_sleep(60)").catch(() => ended.push(url)));
  const sleepers = "select count(*)::int from pg_stat_activity where wait_event = 'PgSleep'";
  await eventually(async () => assert.deepEqual(await query(urls[1], sleepers), [2]));

  assert.equal(await server.killBackends(urls[0]), 1);
  await sessions[0];
  assert.deepEqual(ended, [urls[0]]);
  assert.equal(await server.killBackends(), 1);
  await sessions[1];
  assert.deepEqual(ended, urls);
});

test("a standby follows its primary, and takes writes once it is promoted", async () => {
  await using primary = await startPostgres();
  const url = await primary.newDatabase();
  await query(url, "create table calls as select 1 as id");
  await using standby = await primary.startStandby({ synchronous: true });
  const copy = standby.urlOf(url);
  await query(url, "insert into calls values (2)");
  assert.deepEqual(await query(copy, "table calls"), [1, 2]);
  await assert.rejects(query(copy, "insert into calls values (3)"), /read-only/);

  await primary.stop("immediate");
  await standby.promote();
  await query(copy, "insert into calls values (3)");
  assert.deepEqual(await query(copy, "table calls"), [1, 2, 3]);
});

test("PostgreSQL and its folder go when the process that started it is killed", async () => {
  const script = `
    import { startPostgres } from "./tests/support/postgres.ts";
    const server = await startPostgres();
    console.log(JSON.stringify([server.folder, await server.newDatabase()]));`;
  await using owner = new Subprocess([script], { command: [Deno.execPath(), "eval"] });
  await owner.printed(/\]\n/);
  const [folder, url] = JSON.parse(owner.stdout);
  assert.deepEqual([await query(url, "select 1"), existsSync(folder)], [[1], true]);

  owner.signalGroup("SIGKILL");
  await eventually(() => assert.ok(!existsSync(folder)));
  await assert.rejects(query(url, "select 1"), { code: "ECONNREFUSED" });
});
