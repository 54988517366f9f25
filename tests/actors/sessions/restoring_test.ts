import assert from "node:assert/strict";
import { defineAttribute, type EntityRef } from "ceratops";
import { ScriptedSessions } from "../../support/scripted_stores.ts";
import { Aside, id, kid, listener, type Local, Note, Stage } from "../../support/stage.ts";

const Colour = defineAttribute<string>({ name: "colour", initial: () => "" });

/** Starts a new run of the node on a copy of what the first has stored, as if that had been killed. */
async function afterKill(first: Stage, replica: ScriptedSessions, downtime = 0): Promise<Stage> {
  const copy = new ScriptedSessions();
  copy.host();
  for (const [key, value] of replica.store.sessions) copy.store.sessions.set(key, value);
  for (const [key, value] of replica.store.keys) copy.store.keys.set(key, value);
  return await Stage.start({ replica: copy, seed: 2, now: first.bed.now() + downtime });
}

const on = (stage: Stage, handle: string) => stage.bed.context.findActivity(handle)!;

Deno.test("a tree comes back with its state, children, priorities, masks, attributes, names and refs", async () => {
  const replica = new ScriptedSessions();
  await using first = await Stage.start({ replica });
  const data = { big: 2n ** 70n, bytes: new Uint8Array([0, 255]), none: undefined, far: -Infinity, "~": "\0\ud800" };
  const refs = await first.run((sbb, activity) => {
    sbb.state.data = data;
    const [low, high] = [kid(sbb, "low"), kid(sbb, "high")];
    high.priority = 9;
    activity.attach(low);
    activity.attach(high);
    activity.setMask([Aside]);
    activity.set(Colour, "red");
    activity.bind("näme\0");
    return { activity: activity.ref, low: low.ref as EntityRef<Local> };
  });

  await using second = await afterKill(first, replica);
  second.bed.context.fire(on(second, "1"), Aside, "x");
  await second.bed.settle();
  assert.deepEqual([second.take(), second.hooks], [["high:x", "low:x"], []]);
  const found = await second.run((sbb) => [
    sbb.state.data,
    sbb.lookup("näme\0")!.ref,
    sbb.resolve(refs.activity)!.get(Colour),
    sbb.resolve(refs.low)!.local.run((low) => low.state.name),
  ]);
  assert.deepEqual(found, [data, refs.activity, "red", "low"]);
});

Deno.test("timers, deadlines and expiries keep their times, and a tick that fell due meanwhile comes late", async () => {
  const replica = new ScriptedSessions();
  await using first = await Stage.start({ replica });
  const cancelled = await first.run((sbb, activity) => {
    activity.setTimer({ after: 100, period: 1000, repetitions: 4, preserveMissed: "all", tag: "beat" });
    sbb.setDeadline(5000);
    const side = sbb.createActivity();
    side.attach();
    side.endAfter(4000);
    return activity.setTimer({ after: 2000 });
  });
  await first.bed.advance(300);

  await using second = await afterKill(first, replica, 1000);
  await second.run((sbb) => sbb.cancelTimer(cancelled));
  assert.deepEqual(second.ticks.map(({ remaining }) => remaining), [2]);
  await second.bed.advance(2699);
  assert.deepEqual([second.ticks.map(({ remaining }) => remaining), second.heard], [[2, 1, 0], []]);
  await second.bed.advance(1);
  assert.deepEqual([second.heard, second.hooks], [["a:end"], []]);
  await second.bed.advance(1000);
  assert.deepEqual(second.hooks, ["a:deadline", "a:remove"]);
});

Deno.test("an event that was fired is delivered on the next node, to those who had not had it", async () => {
  const replica = new ScriptedSessions();
  await using first = await Stage.start({ replica });
  first.when("a:x", (sbb) => sbb.state.count++);
  first.when("kid:x", () => first.bed.sleep(1000));
  await first.run((sbb, activity) => {
    activity.attach(kid(sbb, "kid"));
    activity.fire(Note, "x");
    activity.fire(Note, "y");
  });
  await first.bed.advance(200);

  await using second = await afterKill(first, replica);
  assert.deepEqual([first.heard, second.heard], [["a:x", "kid:x"], ["kid:x", "a:y", "kid:y"]]);
  assert.equal(await second.run((sbb) => sbb.state.count), 1);
});

Deno.test("a stop keeps a session that has only null activities, and the next start has it again", async () => {
  const replica = new ScriptedSessions();
  await using stage = await Stage.start({ replica });
  const { runtime } = stage.bed.platform;
  await stage.run((sbb, activity) => {
    sbb.state.count = 7;
    sbb.createActivity().attach();
    activity.detach();
  });
  await stage.home().end();
  await runtime.stop();
  await stage.bed.settle();
  assert.deepEqual([stage.heard, stage.hooks, stage.bed.census().entities], [[], [], 0]);
  await runtime.start();
  await stage.bed.settle();
  assert.partialDeepStrictEqual(stage.bed.statesOf(stage.service.root), [{ count: 7 }]);
});

Deno.test("a session whose service is not installed stays in the store, and raises an alarm", async () => {
  const replica = new ScriptedSessions();
  await using first = await Stage.start({ replica });
  await first.run(() => {});
  await using second = await Stage.start({ replica, service: { id: id("Other") } });
  await second.bed.advance(40_000);
  assert.match(second.bed.alarms()[0].message, /No node takes a stored session: service .*Root.* is not installed/);
  assert.equal(replica.images().length, 1);
});

Deno.test("a session that a newer Ceratops stored is left as it is", async () => {
  const replica = new ScriptedSessions();
  const stored = { id: "/new", owner: 77, version: 3, body: '{"format":2}' };
  replica.store.sessions.set(stored.id, stored);
  await using stage = await Stage.start({ replica });
  await stage.bed.advance(40_000);
  assert.match(stage.bed.alarms()[0].message, /a newer Ceratops stored it, in format 2/);
  assert.deepEqual([...replica.store.sessions.values()], [stored]);
});

Deno.test("an event that is under way when its adaptor crashes starts a service once", async () => {
  await using stage = await Stage.start({ replica: new ScriptedSessions(), service: { priority: 10 } });
  await stage.bed.deploy(listener(stage.heard, "Late"));
  stage.when("a:x", () => stage.bed.sleep(50));
  await stage.run((_, activity) => activity.fire(Note, "x"));
  stage.bed.context.crash(new Error("broken"));
  await stage.bed.advance(1000);
  assert.deepEqual(stage.heard, ["a:x", "a:x", "Late:x"]);
});

Deno.test("an event that one service has had still starts another on the next node", async () => {
  const replica = new ScriptedSessions();
  await using first = await Stage.start({ replica, service: { priority: 10 } });
  const services = (heard: string[]) => [listener(heard, "Early", { priority: 20 }), listener(heard, "Late")];
  for (const service of services(first.heard)) await first.bed.deploy(service);
  first.when("kid:x", () => first.bed.sleep(1000));
  await first.run((sbb, activity) => {
    activity.attach(kid(sbb, "kid"));
    activity.fire(Note, "x");
  });
  await first.bed.advance(200);

  const copy = new ScriptedSessions();
  copy.host();
  await using second = await Stage.start({ replica: copy, seed: 2, service: { priority: 10 } });
  for (const service of services(second.heard)) await second.bed.deploy(service);
  for (const [key, value] of replica.store.sessions) copy.store.sessions.set(key, value);
  second.bed.platform.runtime.kernel.changed();
  await second.bed.advance(100);
  assert.deepEqual([first.heard, second.heard], [["Early:x", "a:x", "kid:x"], ["kid:x", "Late:x"]]);
});

Deno.test("an event that has overtaken one that waited for the store is not had twice", async () => {
  const replica = new ScriptedSessions();
  await using first = await Stage.start({ replica });
  await first.run((sbb, activity) => activity.attach(kid(sbb, "kid")));
  await first.run(() => {}, { root: "b" });
  const ref = await first.run((_, activity) => activity.ref);
  first.when("kid:early", () => first.bed.sleep(1000));
  replica.manual = true;
  await first.begin((sbb) => sbb.resolve(ref)!.fire(Note, "late"), { root: "b" });
  await first.home().fire(Note, "early");
  replica.manual = false;
  replica.confirm();
  await first.bed.advance(200);

  await using second = await afterKill(first, replica);
  assert.deepEqual([first.heard, second.heard], [["a:early", "kid:early"], ["kid:early", "a:late", "kid:late"]]);
});
