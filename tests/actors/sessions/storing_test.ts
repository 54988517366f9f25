import assert from "node:assert/strict";
import { LARGEST_SESSION } from "../../../actors/sessions/saver.ts";
import { ScriptedSessions } from "../../support/scripted_stores.ts";
import { listener, Note, Stage } from "../../support/stage.ts";

const countIn = (replica: ScriptedSessions) => (replica.images()[0].entities[0].state as { count: number }).count;

Deno.test("nothing that a replicated transaction sends or fires leaves before the store has it", async () => {
  const replica = new ScriptedSessions();
  await using stage = await Stage.start({ replica });
  await stage.run(() => {});
  replica.manual = true;
  await stage.begin((sbb, activity) => {
    sbb.state.count++;
    sbb.uses.wire.send("sent");
    activity.fire(Note, "fired");
  });
  await stage.bed.advance(500);
  assert.deepEqual([stage.sent, stage.heard, countIn(replica)], [[], [], 0]);
  replica.manual = false;
  replica.confirm();
  await stage.bed.settle();
  assert.deepEqual([stage.sent, stage.heard, countIn(replica)], [["sent"], ["a:fired"], 1]);
});

Deno.test("an effect given to onApply runs before the store, and what it sends waits", async () => {
  const replica = new ScriptedSessions();
  await using stage = await Stage.start({ replica });
  await stage.run(() => {});
  const log: string[] = [];
  replica.manual = true;
  await stage.begin((sbb) => {
    sbb.state.count++;
    sbb.uses.wire.invocation.onApply(() => {
      log.push("applied");
      stage.bed.context.outlet()!.send(() => log.push(`sent at ${countIn(replica)}`));
    });
  });
  assert.deepEqual([log, stage.bed.context.outlet()], [["applied"], null]);
  replica.manual = false;
  replica.confirm();
  await stage.bed.settle();
  assert.deepEqual(log, ["applied", "sent at 1"]);
});

Deno.test("sessions that change during one write share the next", async () => {
  const replica = new ScriptedSessions();
  await using stage = await Stage.start({ replica });
  const roots = ["a", "b", "c", "d"];
  for (const root of roots) await stage.run(() => {}, { root });
  replica.writes.length = 0;
  replica.manual = true;
  for (const root of roots) await stage.begin((sbb) => (sbb.state.count++, sbb.uses.wire.send(root)), { root });
  replica.manual = false;
  replica.confirm();
  await stage.bed.settle();
  assert.deepEqual([replica.writes.map((changes) => changes.length), stage.sent], [[1, 3], roots]);
});

Deno.test("a handler that changes nothing, and a service that is not replicated, write nothing", async () => {
  const replica = new ScriptedSessions();
  await using stage = await Stage.start({ replica });
  await stage.run(() => {});
  await stage.bed.deploy(listener(stage.heard, "Local"));
  const before = replica.writes.length;
  await stage.run((sbb) => sbb.state.count = 0);
  await stage.home().fire(Note, "x");
  await stage.bed.startActivity().fire(Note, "y");
  await stage.bed.advance(1000);
  assert.deepEqual([stage.take(), replica.writes.length], [["Local:x", "a:x", "Local:y"], before]);
});

Deno.test("whichever write fails, it is tried again, and what was sent is what was stored", async () => {
  for (let failAt = 1; failAt <= 4; failAt++) {
    const replica = Object.assign(new ScriptedSessions(), { failAt });
    await using stage = await Stage.start({ replica });
    for (let n = 1; n <= 4; n++) {
      await stage.begin((sbb) => sbb.uses.wire.send(String(++sbb.state.count)));
      assert.equal(stage.sent.length, n === failAt ? n - 1 : n);
      await stage.bed.advance(100);
      assert.deepEqual([stage.sent.length, countIn(replica)], [n, n]);
    }
    await stage.home().end();
    await stage.bed.advance(100);
    assert.deepEqual([replica.store.sessions.size, replica.store.keys.size], [0, 0]);
  }
});

Deno.test("while the store is down, an alarm is raised, sessions wait, and no new one begins", async () => {
  const replica = new ScriptedSessions();
  await using stage = await Stage.start({ replica });
  await stage.run(() => {});
  replica.latency = () => Promise.reject(new Error("disk full"));
  const waiting = await stage.begin((sbb) => sbb.state.count++);
  await stage.bed.advance(1200);
  const refused = await stage.begin(() => {}, { root: "b" });
  assert.deepEqual([waiting.outcome, refused.outcome], ["running", "storage"]);
  assert.match(stage.bed.alarms()[0].message, /cannot be stored.*disk full/);
  replica.latency = null;
  await stage.bed.advance(200);
  assert.deepEqual([waiting.outcome, countIn(replica), stage.bed.alarms()], ["committed", 1, []]);
});

Deno.test("write-behind sends at once, and stores many changes in one write within 100 ms", async () => {
  const replica = new ScriptedSessions();
  await using stage = await Stage.start({ replica, replication: "write-behind" });
  for (let n = 1; n <= 5; n++) await stage.run((sbb) => sbb.uses.wire.send(String(++sbb.state.count)));
  assert.deepEqual([stage.sent.length, replica.writes.length], [5, 0]);
  await stage.bed.advance(100);
  assert.deepEqual([countIn(replica), replica.writes.length], [5, 1]);
});

Deno.test("a session that another node has taken sends nothing, and is dropped with no callback", async () => {
  const replica = new ScriptedSessions();
  await using stage = await Stage.start({ replica });
  await stage.run((_, activity) => activity.setTimer({ after: 50 }));
  await replica.store.transfer([...replica.store.sessions.values()], 99);
  const job = await stage.begin((sbb) => sbb.uses.wire.send(String(++sbb.state.count)));
  assert.deepEqual([job.outcome, stage.sent, stage.heard, stage.hooks, countIn(replica)], ["storage", [], [], [], 0]);
  assert.partialDeepStrictEqual(stage.bed.census(), { entities: 0, activities: 0, timers: 0 });
});

Deno.test("a session that is too large goes on in memory, with an alarm", async () => {
  const replica = new ScriptedSessions();
  await using stage = await Stage.start({ replica });
  await stage.run((sbb) => sbb.state.data.text = "x".repeat(LARGEST_SESSION));
  assert.deepEqual(replica.images().map(({ entities }) => entities), [[]]);
  assert.match(stage.bed.alarms()[0].message, /Root 1.0 goes on in memory alone: it has more than 1000000 characters/);
  await stage.run((sbb) => sbb.state.data = {});
  assert.equal(countIn(replica), 0);
});

Deno.test("trees that attach to one activity become one session", async () => {
  const replica = new ScriptedSessions();
  await using stage = await Stage.start({ replica });
  for (const root of ["a", "b"]) await stage.run(() => {}, { root });
  assert.equal(replica.images().length, 2);
  await stage.join(stage.home("a"), "b");
  assert.deepEqual(replica.images().map(({ entities }) => entities.length), [2]);
  assert.equal(new Set(replica.store.keys.values()).size, 1);
});
