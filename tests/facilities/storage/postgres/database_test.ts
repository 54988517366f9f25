import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { Database } from "../../../../facilities/storage/postgres/database.ts";
import { eventually } from "../../../support/eventually.ts";
import { test } from "../../../support/permitted.ts";
import { startPostgres } from "../../../support/postgres.ts";
import { startRelay } from "./relay.ts";

const NUMBERS = ["create table numbers (n integer primary key)"];
const numbers = async (database: Database) =>
  (await database.query("select n from numbers order by n")).map(({ n }) => n).join();

test("a database", async (t) => {
  await using server = await startPostgres();
  const step = (name: string, run: (database: Database, url: string) => Promise<void>) =>
    t.step(name, async () => {
      const url = await server.newDatabase();
      await using database = await Database.open(url);
      await database.migrate("numbers", NUMBERS);
      await run(database, url);
    });

  await t.step("that several nodes open at once gets one id, one secret, and each step once", async () => {
    const url = await server.newDatabase();
    await using stack = new AsyncDisposableStack();
    const all = await Promise.all([1, 2, 3, 4].map(async () => {
      const database = stack.use(await Database.open(url));
      await database.migrate("numbers", [...NUMBERS, "insert into numbers values (1)"]);
      return database;
    }));
    assert.equal(new Set(all.map(({ clusterId, secret }) => clusterId + secret)).size, 1);
    assert.notEqual(stack.use(await Database.open(await server.newDatabase())).secret, all[0].secret);
    assert.equal(await numbers(all[0]), "1");
  });

  await step("migrates all or nothing, and refuses a newer schema", async (database) => {
    const second = [...NUMBERS, "insert into numbers values (2)"];
    await assert.rejects(database.migrate("numbers", [...second, "nonsense"]), /tables of numbers: syntax error/);
    assert.equal(await numbers(database), "");
    await database.migrate("numbers", second);
    await assert.rejects(
      database.migrate("numbers", NUMBERS),
      /newer Ceratops .* schema 2, and this one knows up to 1/,
    );
    await database.migrate("numbers", second);
    assert.equal(await numbers(database), "2");
  });

  await step("that cannot be used says why, and never the password", async (database, url) => {
    await database.query("create user guest password 'hunter2'");
    await database.query("create database latin encoding 'LATIN1' locale_provider libc locale 'C' template template0");
    const asGuest = (url: string) => url.replace(/\/\/.*@/, "//guest:hunter2@");
    const cases = [
      [url.replace(/:[^:]*@/, ":hunter2@"), "invalid", /password authentication failed/],
      [`${asGuest(url)}x`, "invalid", /does not exist. Create it/],
      [`${asGuest(url)}?sslmode=require`, "invalid", /does not offer TLS/],
      [asGuest(await server.newDatabase()), "invalid", /Grant the user CREATE/],
      [asGuest(url).replace(/\w+$/, "latin"), "invalid", /its encoding is LATIN1/],
    ] as const;
    for (const [bad, code, message] of cases) {
      const error = await Database.open(bad).catch((error) => error);
      assert.equal(error.code, code);
      assert.match(error.message, message);
      assert.doesNotMatch(Deno.inspect(error, { showHidden: true }), /hunter2/);
    }
    const own = await server.newDatabase();
    await using admin = await Database.open(own);
    await admin.query("drop schema ceratops cascade; create schema ceratops authorization guest");
    await (await Database.open(asGuest(own))).close();
    await (await Database.open(`${url}?host=${server.folder}&port=${server.port}`)).close();
  });

  await step("commits a transaction whole or not at all", async (database) => {
    await database.transaction((tx) => tx.query("insert into numbers values ($1)", [1]));
    const twice = (swallow: boolean) =>
      database.transaction(async (tx) => {
        await tx.query("insert into numbers values (2)");
        await tx.query("insert into numbers values (1)").catch((error) => swallow || Promise.reject(error));
      });
    await assert.rejects(twice(false), { code: "23505" });
    await assert.rejects(twice(true), /nothing was committed/);
    const ended = await database.transaction((tx) => Promise.resolve(tx));
    await assert.rejects(ended.query("insert into numbers values (3)"), /has ended/);
    assert.equal(await numbers(database), "1");
  });

  await step("runs no more of a transaction whose backend was killed", async (database, url) => {
    const work = database.transaction(async (tx) => {
      await tx.query("insert into numbers values (1)");
      await server.killBackends(url);
      await assert.rejects(tx.query("insert into numbers values (2)"), { code: "overloaded" });
      await assert.rejects(tx.query("insert into numbers values (3)"), { code: "overloaded" });
    });
    await assert.rejects(work, { code: "overloaded" });
    assert.equal(await eventually(() => numbers(database)), "");
  });

  await step("keeps a lane free while another is stuck, and drops what waited too long", async (database) => {
    const lane = database.lane("slow", { deadline: 400 });
    const texts = ["insert into numbers select 1 from pg_sleep(60)", "insert into numbers select 2 from pg_sleep(60)"];
    const stuck = texts.map((text) => assert.rejects(lane.query(text), { code: "overloaded" }));
    await database.query("insert into numbers values (3)");
    await Promise.all(stuck);
    await eventually(() => lane.query("insert into numbers values (4)"));
    assert.equal(await numbers(database), "3,4");
    assert.equal((await database.query("select from pg_stat_activity where wait_event = 'PgSleep'")).count, 0);
  });

  await step("gives up on a silent network, and what was held up there never runs", async (database, url) => {
    await using relay = await startRelay(url);
    await using far = await Database.open(relay.url);
    const lane = far.lane("far", { deadline: 500, connections: 2 });
    const insert = (n: number) => lane.query("insert into numbers values ($1)", [n]);
    await eventually(() => lane.query("delete from numbers"));
    await insert(1);
    relay.cut();
    await assert.rejects(insert(2), { code: "overloaded", message: /no answer within 500 ms/ });
    await assert.rejects(insert(3), { code: "overloaded", message: /Cannot connect .* no answer/ });
    const deliver = relay.mend();
    await eventually(() => lane.query("select"));
    deliver();
    await sleep(150);
    assert.equal(await numbers(database), "1");
  });

  await step("rejects what is under way when it is closed, and leaves no connection", async (database, url) => {
    const other = await Database.open(url);
    other.listen("news", () => {});
    const pending = [1, 2, 3].map(() => assert.rejects(other.query("select pg_sleep(0.3)"), /has been closed/));
    await other.close();
    await Promise.all([...pending, assert.rejects(other.query("select"), /has been closed/)]);
    const others = "select from pg_stat_activity where datname = current_database() and pid <> pg_backend_pid()";
    await eventually(async () => assert.equal((await database.query(others)).count, 0));
  });

  await step(
    "is found again after a restart, and listeners hear that they may have missed news",
    async (database, url) => {
      const heard: (string | null)[] = [];
      database.listen('odd "name"', (payload) => heard.push(payload));
      for (const disturb of [() => {}, () => server.killBackends(url), () => server.restart("immediate")]) {
        await disturb();
        await eventually(() => assert.deepEqual(heard, [null]));
        await eventually(() => database.query("select pg_notify($1, 'é')", ['odd "name"']));
        await eventually(() => assert.deepEqual(heard, [null, "é"]));
        heard.length = 0;
      }
      await server.stop();
      await assert.rejects(Database.open(url), { code: "overloaded", message: /nothing listens there/ });
    },
  );
});
