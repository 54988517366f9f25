import assert from "node:assert/strict";
import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import { sql } from "ceratops/sql";
import { eventually } from "../../support/eventually.ts";
import { test } from "../../support/permitted.ts";
import { type Postgres, startPostgres } from "../../support/postgres.ts";
import { clientOf, openRig } from "./rig.ts";

/**
 * A way to the test's server that loses the first COMMIT, or its answer. It then refuses connections until `reopen`.
 */
async function lossyRelay(server: Postgres, url: string, loses: "commit" | "answer") {
  const sockets = new Set<Socket>();
  const lost = Promise.withResolvers<void>();
  let state: "armed" | "closed" | "open" = "armed";
  const cut = () => {
    state = "closed";
    for (const socket of sockets) socket.destroy();
    lost.resolve();
  };
  const relay = createServer((near) => {
    if (state === "closed") return void near.destroy();
    const far = connect(server.port, server.host);
    for (const [socket, other] of [[near, far], [far, near]]) {
      sockets.add(socket.setNoDelay(true).on("error", () => {}).on("close", () => other.destroy()));
    }
    const isLost = (chunk: Uint8Array, text: string) => state === "armed" && String(chunk).includes(text);
    near.on(
      "data",
      (chunk: Uint8Array) => loses === "commit" && isLost(chunk, "\0commit\0") ? cut() : far.write(chunk),
    );
    far.on("data", (chunk: Uint8Array) => isLost(chunk, "COMMIT\0") ? cut() : near.write(chunk));
  }).listen(0, server.host);
  await once(relay, "listening");
  return {
    url: `${url.replace(`:${server.port}/`, `:${(relay.address() as AddressInfo).port}/`)}?sslmode=disable`,
    lost: lost.promise,
    reopen: () => void (state = "open"),
    [Symbol.asyncDispose]: () => (cut(), once(relay.close(), "close").then(() => {})),
  };
}

test("outages of a real PostgreSQL", async (t) => {
  // So that only a commit puts the log on disk.
  await using server = await startPostgres({ settings: { wal_writer_delay: "10s" } });
  const url = await server.newDatabase();
  const ask = async (text: string) => {
    await using client = clientOf(url);
    return [...await client.unsafe(text)];
  };
  await ask("create table notes (n integer)");
  const notes = async () => (await ask("delete from notes returning n")).map(({ n }) => n).sort((a, b) => a - b);

  for (const mode of ["fast", "immediate"] as const) {
    await t.step(`a restart (${mode}) during queries raises and clears the alarm, and each query ends`, async () => {
      await using rig = await openRig(url, { MaxConnections: 8, CommitCheckTimeout: 60_000 });
      const committed: number[] = [];
      let [serial, submitted, failed, going] = [0, 0, 0, true];
      const workers = [1, 2, 3].map(async () => {
        while (going) {
          const n = ++serial;
          const outcome = await rig.runApart((db) => db.query(sql`insert into notes values (${n})`));
          if (outcome === "committed") committed.push(n);
          else failed++;
          await rig.runApart((db) => db.submit(sql`select ${++submitted}::int`).attach());
          await new Promise((resolve) => setTimeout(resolve, 5));
        }
      });
      try {
        const stall = sql`select pg_sleep(600)`;
        const stalled = rig.runApart((db) => db.query(stall));
        await rig.run((db) => (submitted++, db.submit(stall, { tag: "stalled" }).attach()));
        await eventually(async () => {
          assert.equal((await ask("select from pg_stat_activity where wait_event = 'PgSleep'")).length, 2);
          assert.ok(committed.length > 5);
        });
        await server.stop(mode);
        await eventually(() => assert.deepEqual([rig.alarms(), failed > 0], [["sql.unreachable"], true]));
        assert.match(await stalled, /^exception: PostgreSQL at .* failed/);
        assert.equal(rig.entity.host.adaptor.status!().connection, "down");
        await server.start();
        const before = committed.length;
        await rig.until(() => assert.deepEqual([rig.alarms(), committed.length > before + 5], [[], true]));
      } finally {
        going = false;
        await Promise.all(workers);
      }
      await eventually(() => {
        assert.deepEqual([rig.events.length, rig.entity.host.activities.size], [submitted, 0]);
        assert.deepEqual([rig.statistics().ConnectionsInUse, rig.bed.census().transactions], [0, 0]);
      });
      assert.equal(rig.events.find(({ tag }) => tag === "stalled")!.reason, "unavailable");
      assert.deepEqual(await notes(), committed.sort((a, b) => a - b));
    });
  }

  await t.step("an entity that is activated while its server is down works once that is up", async () => {
    await server.stop();
    await using rig = await openRig(url);
    assert.match(rig.bed.alarms()[0].message, /Data source db is out of reach.*nothing listens there/);
    assert.equal((await rig.ask((db) => db.query(sql`select`))).reason, "unavailable");
    await server.start();
    await rig.until(() => assert.deepEqual(rig.alarms(), []));
    assert.equal(await rig.run((db) => db.query(sql`select`)), "committed");
  });

  await t.step("a backend that dies inside a transaction takes the state with it", async () => {
    await using rig = await openRig(url);
    const outcome = await rig.run(async (db, sbb) => {
      sbb.state.count++;
      await db.query(sql`insert into notes values (1)`);
      await server.killBackends(url);
    });
    assert.match(outcome, /^storage: .*did not commit/);
    assert.deepEqual([rig.count(), await notes()], [0, []]);
  });

  /** What the state, the table and the alarm say after a commit that got no answer. */
  const loseCommit = async (loses: "commit" | "answer", meanwhile: (() => Promise<unknown>) | null) => {
    await using relay = await lossyRelay(server, url, loses);
    await using rig = await openRig(relay.url, { CommitCheckTimeout: meanwhile === null ? 100 : 60_000 });
    const outcome = rig.run((db, sbb) => (sbb.state.count++, db.query(sql`insert into notes values (1)`)));
    await relay.lost;
    if (meanwhile !== null) await meanwhile().then(relay.reopen);
    await outcome;
    return { state: rig.count(), rows: (await notes()).length, alarm: rig.alarms().includes("sql.commit-unknown") };
  };

  await t.step("a commit with no answer is found out, even across a crash", async () => {
    for (const meanwhile of [async () => {}, () => server.restart("immediate")]) {
      assert.deepEqual(await loseCommit("answer", meanwhile), { state: 1, rows: 1, alarm: false });
      assert.deepEqual(await loseCommit("commit", meanwhile), { state: 0, rows: 0, alarm: false });
    }
  });

  await t.step("a commit that cannot be found out rolls the state back, with an alarm", async () => {
    assert.deepEqual(await loseCommit("answer", null), { state: 0, rows: 1, alarm: true });
  });

  await t.step("another transaction that gets the lost one's id after a crash is not taken for it", async () => {
    const { state, rows } = await loseCommit("commit", async () => {
      await server.restart("immediate");
      await ask("select pg_current_xact_id()");
    });
    assert.deepEqual([state, rows], [0, 0]);
  });
});
