import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import type { CassandraStatement } from "ceratops/cassandra";
import type { Rig } from "../../adaptors/cassandra/rig.ts";
import { eventually } from "../../support/eventually.ts";
import { tempDir } from "../../support/temp_dir.ts";

export const INSERT = "INSERT INTO calls (caller, id, note) VALUES (?, ?, ?)";
export const SELECT = "SELECT id FROM calls WHERE caller = ?";

export async function querySteps(t: Deno.TestContext, rig: Rig) {
  await rig.execute("CREATE TABLE calls (caller text, id int, note text, PRIMARY KEY (caller, id))");
  const idsOf = async (caller: string) => (await rig.execute(SELECT, [caller])).rows.map(({ id }) => id);
  const inserts = (caller: string, count: number) =>
    Array.from({ length: count }, (_, id) => ({ query: INSERT, values: [caller, id, null] }));
  const prepared = () => (rig.usage().StatementPrepareDuration as { count: number }).count;

  await t.step("values are bound by position or by name, and none may be unbound", async () => {
    const named = "INSERT INTO calls (caller, id, note) VALUES (:who, :callId, :who)";
    await rig.execute(named, { who: "ann", callId: 1 });
    const { rows, columns } = await rig.execute("SELECT id, note FROM calls WHERE caller = ?", { caller: "ann" });
    assert.deepEqual(rows, [{ id: 1, note: "ann" }]);
    assert.deepEqual(columns, [{ name: "id", type: "int" }, { name: "note", type: "text" }]);
    assert.deepEqual(await rig.inHandler((cassandra) => cassandra.prepare(SELECT)), [{ name: "caller", type: "text" }]);
    for (
      const [query, values, message] of [
        [INSERT, ["ann", 2], /variable 3 \(note\): it is unbound/],
        [INSERT, ["ann", 2, undefined], /variable 3 \(note\): it is unbound/],
        [INSERT, undefined, /variable 1 \(caller\): it is unbound/],
        [INSERT, ["ann", 2, null, null], /4 values: the statement has 3/],
        [named, { who: "ann" }, /variable 2 \(callid\): it is unbound/],
        [named, { who: "ann", callId: 2, note: "" }, /"note": the names are who, callid/],
      ] as [string, never, RegExp][]
    ) {
      await assert.rejects(rig.execute(query, values), { reason: "invalid", message });
      assert.match((await rig.ask({ query, values })).message, message);
    }
    assert.deepEqual(await idsOf("ann"), [1]);
    assert.deepEqual((await rig.execute("SELECT id FROM calls WHERE caller IN ?", [[]])).rows, []);
  });

  await t.step("a submitted query leaves at the commit, as it was given, and an awaited one at once", async () => {
    await rig.inHandler(async (cassandra, rollBack) => {
      cassandra.submit(INSERT, ["bob", 1, null]).attach();
      await cassandra.execute(INSERT, ["bob", 2, null]);
      rollBack();
    });
    const before = await rig.inHandler(async (cassandra) => {
      const values = ["bob", 3, null];
      cassandra.submit({ query: INSERT, values, tag: "bob" }).attach();
      values[1] = 4;
      await cassandra.execute(SELECT, ["bob"]);
      return (await cassandra.execute(SELECT, ["bob"])).rows;
    });
    await rig.isEmpty();
    assert.deepEqual([before, await idsOf("bob")], [[{ id: 2 }], [2, 3]]);
    assert.deepEqual([rig.answers.get("bob")?.length, rig.answers.has(null)], [1, false]);
  });

  await t.step("batches are logged, unlogged, conditional or of counters", async () => {
    await rig.execute({ batch: inserts("cy", 2) });
    await rig.ask({ batch: inserts("di", 3), type: "unlogged" });
    await assert.rejects(rig.execute({ batch: [...inserts("ed", 2), { query: INSERT }] }), /unbound/);
    assert.deepEqual([await idsOf("cy"), await idsOf("di"), await idsOf("ed")], [[0, 1], [0, 1, 2], []]);
    const claim = (id: number) =>
      rig.execute({ batch: [{ query: `${INSERT} IF NOT EXISTS`, values: ["cy", id, ""] }] });
    assert.deepEqual([(await claim(1)).applied, (await claim(2)).applied], [false, true]);

    await rig.execute("CREATE TABLE totals (id int PRIMARY KEY, total counter)");
    const batch = [2n ** 62n, 1].map((by) => ({
      query: "UPDATE totals SET total = total + ? WHERE id = 1",
      values: [by],
    }));
    await assert.rejects(rig.execute({ batch }), { reason: "invalid", message: /counter/i });
    await rig.execute({ batch, type: "counter" });
    assert.deepEqual((await rig.execute("SELECT total FROM totals")).rows, [{ total: 2n ** 62n + 1n }]);
  });

  await t.step("pages follow each other, awaited or by event", async () => {
    await rig.execute({ batch: inserts("flo", 7) });
    await rig.update({ "policy.query.fetchsize": 4 });
    for (const [fetchSize, expected] of [[3, [[0, 1, 2], [3, 4, 5], [6]]], [undefined, [[0, 1, 2, 3], [4, 5, 6]]]]) {
      const pages = [];
      for (let next = { query: SELECT, values: ["flo"], fetchSize } as CassandraStatement | null; next !== null;) {
        const page: Awaited<ReturnType<Rig["execute"]>> = await (pages.length % 2 === 0 ? rig.execute : rig.ask)(next);
        pages.push(page.rows.map(({ id }) => id));
        next = page.next;
      }
      assert.deepEqual(pages, expected);
    }
    await rig.update({ "policy.query.fetchsize": 5000 });
  });

  await t.step("the server gets the consistency levels of the statement, or else of the entity", async () => {
    const read = { query: SELECT, values: ["ann"] };
    await assert.rejects(rig.execute({ ...read, consistency: "TWO" }), { reason: "unavailable", message: /TWO/ });
    await assert.rejects(rig.execute({ ...read, consistency: "ANY" }), /ANY .* only supported for writes/);
    await rig.update({
      "policy.query.consistency": "THREE",
      "policy.query.serialconsistency": "LOCAL_SERIAL",
      "debug.activity.tracingenabled": true,
    });
    assert.match((await rig.ask(read)).message, /THREE/);
    const traced = await rig.execute({ query: `${INSERT} IF NOT EXISTS`, values: ["gus", 1, ""], consistency: "ALL" });
    await rig.update({ "policy.query.consistency": "LOCAL_ONE", "debug.activity.tracingenabled": false });
    await eventually(async () => {
      const found = await rig.execute("SELECT parameters FROM system_traces.sessions WHERE session_id = ?", [
        traced.traceId,
      ]);
      const parameters = found.rows[0].parameters as Record<string, string>;
      assert.deepEqual([parameters.consistency_level, parameters.serial_consistency_level], ["ALL", "LOCAL_SERIAL"]);
      assert.equal(found.traceId, null);
    });
    assert.notEqual((await rig.execute({ ...read, tracing: true })).traceId, null);
  });

  await t.step("the cache keeps what was last used, through a change of size, and nothing that failed", async () => {
    const use = async (...limits: number[]) => {
      const before = prepared();
      for (const limit of limits) await rig.execute(`SELECT id FROM calls LIMIT ${limit}`);
      return prepared() - before;
    };
    assert.equal(await use(1, 2, 3, 1, 1), 3);
    await rig.update({ "statementCache.maxSize": 2 });
    assert.deepEqual([await use(3, 1), await use(2, 1), await use(3), rig.status().cachedStatements], [0, 1, 1, 2]);
    await rig.update({ "statementCache.maxSize": 500 });
    const failures = rig.usage().FailedToPrepareStatement as number;
    await assert.rejects(rig.execute("SELEKT 1"), { reason: "invalid", message: /SELEKT/ });
    assert.deepEqual([await use(1, 3), rig.status().cachedStatements], [0, 2]);
    assert.equal(rig.usage().FailedToPrepareStatement, failures + 1);
  });

  await t.step("a cached statement follows a change of its type", async () => {
    const query = "UPDATE homes SET home = ? WHERE id = 1";
    await rig.execute("CREATE TYPE home (city text)");
    await rig.execute("CREATE TABLE homes (id int PRIMARY KEY, home frozen<home>)");
    await rig.execute(query, [{ city: "Oslo" }]);
    await rig.execute("ALTER TYPE home ADD zip int");
    await rig.execute(query, [{ city: "Oslo", zip: 150 }]);
    assert.deepEqual((await rig.execute("SELECT home FROM homes")).rows, [{ home: { city: "Oslo", zip: 150 } }]);
  });

  await t.step("the end of an activity is traced only if that is asked for", async () => {
    const traced = () => rig.runtime.traces.filter(({ message }) => /^Activity .* ended$/.test(message)).length;
    await rig.isEmpty();
    await rig.update({ "debug.activity.requestendedcallback": true });
    await rig.ask({ query: SELECT, values: ["ann"] });
    await rig.isEmpty();
    await rig.update({ "debug.activity.requestendedcallback": false });
    assert.equal(traced(), 1);
  });

  await t.step("the manual's service works", async () => {
    using folder = tempDir();
    const page = readFileSync(new URL("../../../docs/cassandra.md", import.meta.url), "utf8");
    const path = join(folder.path, "screening.ts");
    writeFileSync(path, /^```ts\n([^]*?)^```/m.exec(page)![1]);
    const { SCHEMA, Offered, Screener, Screening } = await import(pathToFileURL(path).href);
    for (const query of SCHEMA) await rig.execute(query);
    const query = "INSERT INTO charges (caller, at, cents) VALUES ('555', ?, 50)";
    await rig.execute({ batch: Array.from({ length: 250 }, (_, at) => ({ query, values: [at] })) });
    await rig.runtime.deploy(Screening);
    const call = rig.runtime.startActivity();
    await call.fire(Offered, { caller: "555" });
    await eventually(() =>
      assert.deepEqual(rig.runtime.statesOf(Screener), [{ verdict: "over the limit", spent: 12_500n }])
    );
    await call.end();
  });
}
