import assert from "node:assert/strict";
import { setTimeout } from "node:timers/promises";
import type { CassandraError } from "ceratops/cassandra";
import { OUTAGE, type Rig } from "../../adaptors/cassandra/rig.ts";
import type { Cassandra } from "../../support/cassandra.ts";
import { eventually } from "../../support/eventually.ts";
import { INSERT, SELECT } from "./queries.ts";

const READ = { query: SELECT, values: ["ann"] };

/** Freezes the server, so that its connections stay open and nothing answers. */
function freeze(server: Cassandra) {
  const pid = server.pid!;
  Deno.kill(pid, "SIGSTOP");
  return { [Symbol.dispose]: () => Deno.kill(pid, "SIGCONT") };
}

/** How some counters of a rig grow from now on. */
function growth(rig: Rig) {
  const before = rig.usage();
  return (...names: string[]) => names.map((name) => (rig.usage()[name] as number) - (before[name] as number));
}

export async function outageSteps(t: Deno.TestContext, rig: Rig, server: Cassandra) {
  await t.step("a server that is silent times queries out, and raises the alarm until it answers", async () => {
    await eventually(async () => {
      await rig.update({ "executor.queuesize": 1, "socket.connecttimeout": 1000, "socket.readtimeout": 2000 });
      assert.deepEqual(rig.alarms(), []);
    });
    await rig.execute(READ);
    const grown = growth(rig);
    {
      using _frozen = freeze(server);
      const timedOut = (query: string, timeout: number, message: RegExp) =>
        assert.rejects(rig.execute({ query, values: ["late", 1, ""], timeout }), { reason: "timeout", message });
      const awaited = [
        timedOut(`${INSERT} USING TTL 600`, 500, /no answer within 500 ms/),
        timedOut(`${INSERT} USING TTL 700`, 9000, /not prepared within 2000 ms/),
      ];
      const submitted = await rig.submit({ ...READ, timeout: 60 });
      assert.match((await rig.ask(READ)).message, /has 1 queries under way/);
      await rig.runtime.advance(2000);
      await Promise.all(awaited);
      assert.equal((await submitted()).reason, "timeout");
      await eventually(() => assert.deepEqual(rig.alarms(), [`${OUTAGE} critical`]));
    }
    await eventually(async () => {
      if (rig.status().connection === "down") await rig.runtime.advance(100);
      assert.deepEqual(rig.alarms(), []);
    });
    assert.deepEqual((await rig.execute(SELECT, ["late"])).rows, []);
    assert.deepEqual(grown("TimedOutSynchronousQuery", "TimedOutASynchronousQuery", "FailedASynchronousQuery"), [
      2,
      1,
      1,
    ]);
    await rig.update({ "executor.queuesize": 2000, "socket.connecttimeout": 5000, "socket.readtimeout": 12_000 });
    await rig.isEmpty();
  });

  await t.step("a query whose activity is removed, or whose entity stops, leaves nothing", async () => {
    const { adaptors } = rig.runtime.platform.runtime;
    const grown = growth(rig);
    {
      using _frozen = freeze(server);
      await rig.submit(READ);
      rig.entity.host.endActivities();
    }
    await eventually(() => assert.deepEqual(grown("FailedToSubmitEvent"), [1]));
    {
      using _frozen = freeze(server);
      const answer = await rig.submit(READ);
      void adaptors.deactivate("cassandra");
      assert.equal((await answer()).reason, "failed");
    }
    await eventually(() => assert.equal(rig.entity.state, "inactive"));
    await rig.isEmpty();
    await adaptors.activate("cassandra");
    assert.deepEqual([rig.status().connection, rig.status().cachedStatements], ["up", 0]);
  });

  await t.step("through a crash and a restart, each query has one outcome, and the alarm comes and goes", async () => {
    const grown = growth(rig);
    const outcomes = new Map<number, string>();
    const reasons = () => new Set(outcomes.values());
    let [serial, running] = [0, true];
    const load = Promise.all(Array.from({ length: 8 }, async (_, worker) => {
      while (running) {
        const id = serial++;
        const statement = { query: INSERT, values: ["load", id, null] };
        const outcome = await (worker % 2 === 0 ? rig.ask(statement) : rig.execute(statement).catch((error) => error));
        outcomes.set(id, (outcome as CassandraError).reason ?? "result");
        if (outcomes.get(id) !== "result") await setTimeout(200);
      }
    }));
    try {
      await eventually(() => assert.ok(outcomes.size > 50));
      // Frozen first, so that every worker has a query on the wire when the server dies.
      freeze(server);
      await eventually(async () => {
        const before = serial;
        await setTimeout(50);
        assert.deepEqual([serial, serial - outcomes.size], [before, 8]);
      });
      await server.stop("kill");
      await eventually(() => assert.deepEqual(rig.alarms(), [`${OUTAGE} critical`]));
      await server.start();
      await eventually(async () => {
        if (rig.status().connection === "down") await rig.runtime.advance(100);
        assert.deepEqual(rig.alarms(), []);
      });
      const first = serial;
      await eventually(() => assert.equal(outcomes.get(first + 50), "result"));
    } finally {
      running = false;
      await load;
    }
    await rig.isEmpty();

    assert.equal(outcomes.size, serial);
    assert.ok(["result", "failed", "unavailable"].every((each) => reasons().has(each)), [...reasons()].join());
    assert.ok([...rig.answers.values()].every((events) => events.length === 1));
    const { rows } = await rig.execute({ query: SELECT, values: ["load"], fetchSize: 100_000 });
    const stored = new Set(rows.map(({ id }) => id));
    for (const [id, outcome] of outcomes) {
      if (outcome === "result" || outcome === "unavailable") assert.equal(stored.has(id), outcome === "result");
    }
    assert.deepEqual(grown("ClusterConnectionDown", "ClusterConnected"), [1, 1]);
    let attempts = 0;
    for (const kind of ["SynchronousQuery", "ASynchronousQuery"]) {
      const [all, ...each] = grown(`${kind}Attempts`, `Successful${kind}`, `Failed${kind}`, `TimedOut${kind}`);
      assert.equal(each[0] + each[1] + each[2], all);
      attempts += all;
    }
    assert.equal(attempts, serial + 1);
  });
}
