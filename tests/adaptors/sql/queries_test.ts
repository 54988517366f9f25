import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { sql, SqlAdaptor, type SqlDataSource } from "ceratops/sql";
import { startTestRuntime } from "ceratops/testing";
import { eventually } from "../../support/eventually.ts";
import { test } from "../../support/permitted.ts";
import { startPostgres } from "../../support/postgres.ts";
import { tempDir } from "../../support/temp_dir.ts";
import { clientOf, documented, openRig } from "./rig.ts";

const ALONE = { join: false };

test("queries on a real PostgreSQL", async (t) => {
  await using server = await startPostgres();
  const url = await server.newDatabase();
  await using client = clientOf(url);
  await client`create table notes (n integer unique deferrable initially deferred)`;
  const notes = async () => (await client`delete from notes returning n`).map(({ n }) => n).sort();
  const note = (n: number) => sql`insert into notes values (${n})`;
  const backends = async () =>
    (await client`select state from pg_stat_activity where application_name = 'ceratops db'`).map((each) => each.state);

  await t.step("the manual's service charges an account, and its state agrees with the table", async () => {
    using folder = tempDir();
    writeFileSync(join(folder.path, "charging.ts"), documented("// charging.ts"));
    const { Charge, Charging } = await import(pathToFileURL(join(folder.path, "charging.ts")).href);
    await client.unsafe(documented("create table accounts"));
    await client`insert into accounts values ('alice', 100)`;
    await using runtime = await startTestRuntime({ allowErrors: true });
    await runtime.addAdaptor("billing", SqlAdaptor, { Url: url, QueryTimeout: 30_000 });
    await runtime.deploy(Charging);
    const activity = runtime.startActivity();
    for (const [account, cents] of [["alice", 30], ["alice", 80], ["bob", 1], ["alice", 5]]) {
      await activity.fire(Charge, { account, cents });
    }
    await eventually(() => assert.deepEqual(runtime.statesOf(Charging.root), [{ charged: 35, left: 65 }]));
    assert.deepEqual([...await client`select credit from accounts`], [{ credit: 65 }]);
  });

  await t.step("each type comes back as the manual says, and text stays text", async () => {
    await using rig = await openRig(url);
    const [text, date] = [`'); drop table notes; -- \\ $1 é😀`, new Date("2030-01-02T03:04:05.678Z")];
    const { rows, count } = await rig.ask((db) =>
      db.query(sql`
        select ${text}::text as text, ${7}::int as int, ${0.5}::float8 as float, ${2n ** 62n + 1n}::bigint as big,
          ${"1.10"}::numeric as exact, ${true}::boolean as yes, ${date}::timestamptz as zoned, ${date}::timestamp as plain,
          ${new Uint8Array([0, 255])}::bytea as bytes, ${{ a: [1, text] }}::jsonb as json, ${null}::int as nothing,
          ${[text, null, "NULL"]}::text[] as list, current_setting('search_path') as path`)
    );
    assert.deepEqual([count, { ...rows[0], bytes: [...rows[0].bytes] }], [1, {
      text,
      int: 7,
      float: 0.5,
      big: "4611686018427387905",
      exact: "1.10",
      yes: true,
      zoned: date,
      plain: date,
      bytes: [0, 255],
      json: { a: [1, text] },
      nothing: null,
      list: [text, null, "NULL"],
      path: '"$user", public',
    }]);
    const two = await rig.ask((db) => db.query(sql`insert into notes values (1); commit`));
    assert.deepEqual([two.reason, two.sqlState, await notes()], ["rejected", "42601", []]);
  });

  await t.step(
    "what the manual warns of in a row: a date in state, an endless one, and a name used twice",
    async () => {
      await using rig = await openRig(url);
      const { rows } = await rig.ask((db) => db.query(sql`select 1 as n, 2 as n, 'infinity'::timestamptz as never`));
      assert.deepEqual(rows, [{ n: 2, never: Infinity }]);
      const outcome = await rig.run(async (db, sbb) =>
        Object.assign(sbb.state, (await db.query(sql`select now()`)).rows[0])
      );
      assert.match(outcome, /instance of Date/);
    },
  );

  await t.step("a wrong option fails the handler, even if the query is never awaited", async () => {
    await using rig = await openRig(url);
    for (const options of [{ joined: false }, { join: "false" }, [1], false, null]) {
      assert.match(await rig.run((db) => void db.query(note(1), options as never)), /only option is { join: boolean }/);
    }
    assert.match(await rig.run((db) => db.submit(note(1), "tag" as never)), /only option is { tag: string }/);
    assert.equal(await rig.run((db) => db.query(note(2), { join: undefined })), "committed");
    assert.deepEqual(await notes(), [2]);
  });

  await t.step("rows and state commit together, and nobody sees the rows before", async () => {
    await using rig = await openRig(url);
    const outcome = await rig.run(async (db, sbb) => {
      sbb.state.count++;
      assert.equal((await db.query(note(1))).count, 1);
      assert.equal((await db.query(sql`select from notes`)).count, 1);
      assert.equal((await db.query(sql`select from notes`, ALONE)).count, 0);
      void db.query(note(2));
    });
    assert.deepEqual([outcome, rig.count(), await notes()], ["committed", 1, [1, 2]]);
  });

  await t.step("a handler that throws rolls back its rows, but not those written outside", async () => {
    await using rig = await openRig(url);
    const outcome = await rig.run(async (db, sbb) => {
      sbb.state.count++;
      await db.query(note(1));
      await db.query(note(2), ALONE);
      db.submit(note(3)).attach();
      throw new Error("boom");
    });
    await eventually(() => assert.equal(rig.statistics().ConnectionsIdle, 2));
    assert.deepEqual([outcome, rig.count(), await notes(), rig.events], ["exception: boom", 0, [2], []]);
    assert.deepEqual([rig.statistics().Rollbacks, rig.entity.host.activities.size], [1, 0]);
  });

  await t.step("a commit that the database refuses rolls back the state", async () => {
    await using rig = await openRig(url);
    await rig.run((_, sbb) => sbb.state.count = 5);
    const outcome = await rig.run(async (db, sbb) => {
      sbb.state.count++;
      await db.query(note(1));
      await db.query(note(1));
    });
    assert.match(outcome, /^storage: .*data source db did not commit: duplicate key/);
    assert.deepEqual([rig.count(), await notes()], [5, []]);
  });

  await t.step("a query that fails dooms its transaction, whether it is caught or never awaited", async () => {
    await using rig = await openRig(url);
    const failures = [
      (db: SqlDataSource) => db.query(sql`select 1 / 0`).catch(() => db.query(note(2))).catch(() => {}),
      (db: SqlDataSource) => db.query(sql`commit`).catch(() => {}),
      (db: SqlDataSource) => void db.query(sql`select 1 / 0`),
    ];
    for (const fail of failures) {
      const outcome = await rig.run(async (db, sbb) => {
        sbb.state.count++;
        await db.query(note(1));
        await fail(db);
      });
      assert.match(outcome, /^storage: .*had a query fail: (division by zero|Cannot run COMMIT)/);
    }
    assert.equal(await rig.run((db) => db.query(sql`select 1 / 0`, ALONE).catch(() => {})), "committed");
    assert.deepEqual([rig.count(), await notes()], [0, []]);
  });

  await t.step("a handler past its deadline frees its connection and its locks, and can change nothing", async () => {
    await using rig = await openRig(url, { MaxConnections: 1 });
    for (const [state, stall] of [["active", sql`select pg_sleep(600)`], ["idle in transaction", null]] as const) {
      let late: SqlDataSource | undefined;
      const outcome = rig.run(async (db) => {
        await db.query(sql`lock table notes`);
        late = db;
        await (stall === null ? new Promise(() => {}) : db.query(stall));
      });
      await eventually(async () => assert.deepEqual([late !== undefined, await backends()], [true, [state]]));
      await rig.bed.advance(3_600_001);
      assert.match(await outcome, /^deadline/);
      await assert.rejects(late!.query(note(1)), /transaction has ended/);
      await assert.rejects(late!.query(note(1), ALONE), /past its deadline/);
      assert.equal(await rig.run((db) => db.query(note(2))), "committed");
      assert.deepEqual(await notes(), [2]);
    }
  });

  await t.step("a result past a limit is refused, and the next query works", async () => {
    await using rig = await openRig(url, { MaxRows: 3, MaxResultSize: 10_000, MaxConnections: 1 });
    const series = (n: number) => rig.ask((db) => db.query(sql`select generate_series(1, ${n}::int)`));
    assert.match((await series(1e9)).message, /more than 3 rows|more than 10000 bytes/);
    const [four, wide] = [await series(4), await rig.ask((db) => db.query(sql`select repeat('x', 10000)`, ALONE))];
    assert.deepEqual([four.reason, four.uncertain, wide.reason, wide.uncertain], [
      "too-large",
      false,
      "too-large",
      true,
    ]);
    assert.equal((await series(3)).rows.length, 3);
    assert.deepEqual(rig.alarms(), []);
  });

  await t.step("a query that runs out of time is stopped on the server", async () => {
    await using rig = await openRig(url, { QueryTimeout: 500 });
    await rig.until(async () => {
      assert.equal((await rig.ask((db) => db.query(sql`select pg_sleep(600)`))).reason, "timeout");
    });
    await eventually(async () => assert.deepEqual(await backends(), []));
  });

  await t.step("queries wait their turn for a connection, up to a bound, and the times are counted", async () => {
    await using rig = await openRig(url, { MaxConnections: 1, MaxWaiting: 2 });
    const answers = await rig.ask((db) =>
      Promise.all(
        [1, 2, 3, 4].map((n) =>
          db.query(sql`select ${n}::int as n from pg_sleep(0.05)`, ALONE).then(({ rows }) => rows[0].n, (e) => e.reason)
        ),
      )
    );
    assert.deepEqual(answers, [1, 2, 3, "busy"]);
    const { WaitTime, UseTime, ConnectionsOpened, Queries, QueriesFailed } = rig.statistics();
    assert.deepEqual([WaitTime.count, UseTime.count, ConnectionsOpened, Queries, QueriesFailed], [3, 3, 1, 4, 1]);
    assert.ok(WaitTime.max >= 100 && UseTime.min >= 50, JSON.stringify({ WaitTime, UseTime }));
  });

  await t.step("connections past MaxPoolSize and MaxIdleTime are closed", async () => {
    await using rig = await openRig(url, { MaxPoolSize: 2, MaxIdleTime: 0 });
    await rig.run((db) => Promise.all([1, 2, 3, 4].map(() => db.query(sql`select`, ALONE))));
    assert.deepEqual([rig.statistics().ConnectionsOpened, rig.statistics().ConnectionsIdle], [4, 2]);
    await rig.bed.advance(10_000);
    await eventually(async () => assert.deepEqual(await backends(), []));
  });

  await t.step("a submitted query is answered by one event, also when the entity is deactivated", async () => {
    await using rig = await openRig(url);
    await rig.run((db) => {
      db.submit(sql`select 1 as one`, { tag: "a" }).attach();
      db.submit(sql`select 1 / 0`, { tag: "b" }).attach();
      db.submit(sql`select pg_sleep(600)`, { tag: "c" }).attach();
    });
    await eventually(() => assert.equal(rig.events.length, 2));
    await rig.bed.platform.runtime.adaptors.deactivate("db", { timeout: 0 });
    await eventually(() => assert.equal(rig.entity.state, "inactive"));
    assert.deepEqual(rig.events.toSorted((a, b) => a.tag!.localeCompare(b.tag!)), [
      { tag: "a", rows: [{ one: 1 }], count: 1 },
      { tag: "b", reason: "rejected", message: "division by zero", sqlState: "22012", uncertain: false },
      { tag: "c", reason: "unavailable", message: "Adaptor entity db is stopping", sqlState: null, uncertain: true },
    ]);
    await eventually(async () => assert.deepEqual(await backends(), []));
    assert.match(await rig.run((db) => db.query(note(1)).catch(() => {})), /^storage: .*db is not active/);
  });

  await t.step(
    "an update that does not work changes nothing, and one that does lets a transaction finish",
    async () => {
      await using rig = await openRig(url);
      const other = await server.newDatabase();
      const name = async () => (await rig.ask((db) => db.query(sql`select current_database() as name`))).rows[0].name;
      await assert.rejects(rig.entity.update({ Url: "mysql://db" }), /URL is not valid/);
      await assert.rejects(
        rig.entity.update({ Url: url.replace(/:[^:]+@/, ":wrong@") }),
        /password authentication failed/,
      );
      assert.ok(url.endsWith(await name()));
      const outcome = await rig.run(async (db) => {
        await db.query(note(1));
        await rig.entity.update({ Url: other });
        await db.query(note(2));
      });
      assert.deepEqual([outcome, await notes(), rig.alarms()], ["committed", [1, 2], []]);
      assert.ok(other.endsWith(await name()));
    },
  );

  await t.step("no connection outlives its entity", () =>
    eventually(async () => {
      assert.equal((await client`select from pg_stat_activity where application_name like 'ceratops%'`).length, 0);
    }));
});
