import assert from "node:assert/strict";
import { Branches, Step, type Style, urlOf } from "./branches.ts";

const event = (n: number, takes = 4) => ({ type: Step.id, payload: { n, takes } });

const SWEPT: [string, Style[]][] = [
  ["a tree for each activity", [{}]],
  ["a named tree whose commit waits for the store", [{ named: true, fires: true }]],
  ["two services", [{ fires: true }, { named: true }]],
  ["a named tree that detaches", [{ named: true, detaches: true }]],
];

for (const [name, styles] of SWEPT) {
  Deno.test(`events are delivered once and in order whenever their node dies: ${name}`, async () => {
    const seen = new Set<string>();
    for (let killAt = 0, late = false; !late; killAt += 2) {
      const branches = await Branches.start(styles);
      const activity = branches.connector().createActivity();
      const work = Promise.all([1, 2, 3].map((n) => activity.fire(Step.id, { n })));
      void work.then(() => late = branches.clock.elapsed() - began < killAt, () => {});
      const began = branches.clock.elapsed();
      await branches.advance(killAt);
      branches.kill(1);
      const outcomes = await branches.until(work).catch((error) => {
        // Only node 1 is known until it has answered once.
        assert.deepEqual([error.code, error.inDoubt, branches.runs, killAt <= 2], ["unavailable", false, [], true]);
      });
      if (outcomes === undefined) continue;
      assert.equal(await branches.until(activity.fire(Step.id, { n: 4 })), "handled");
      for (const index of styles.keys()) assert.deepEqual(branches.steps(`S${index}`), [1, 2, 3, 4], `at ${killAt} ms`);
      await branches.until(activity.end());
      await branches.advance(300);
      assert.equal(branches.activitiesOn(2) + branches.activitiesOn(3), 0);
      for (const outcome of outcomes) seen.add(outcome);
      if (branches.requests.filter(({ method }) => method === "POST").length > 1) seen.add("begun again");
    }
    assert.deepEqual([...seen].sort(), ["begun again", "handled", ...styles[0].fires ? ["resumed"] : []]);
  });
}

for (const replicated of [true, false]) {
  Deno.test(`a retry at another node gets the first outcome, with replicated: ${replicated}`, async () => {
    const branches = await Branches.start([{ replicated }]);
    const asked = new Set<string>();
    branches.loses = ({ method, path }) => method !== "POST" && asked.size < asked.add(path).size;
    const activity = branches.connector().createActivity();
    const fired = [{ n: 1 }, { n: 9, fails: true }, { n: 2 }].map((step) => activity.fire(Step.id, step));
    assert.deepEqual(await branches.until(Promise.all(fired)), ["handled", "rolled-back", "handled"]);
    await branches.until(activity.end());
    assert.deepEqual(branches.runs.map(({ node, steps }) => [node, steps]), [[1, [1]], [1, [1, 2]]]);
    assert.equal(new Set(branches.requests.map(({ node }) => node)).size, 3);
    assert.equal(branches.activitiesOn(1), 0);
  });
}

Deno.test("a first event that is asked of every node at once, and again later, runs once", async () => {
  const branches = await Branches.start();
  const { activity } = await branches.until(branches.ask(1, "POST", "/activities"));
  const put = (node: number, n: number) => branches.ask(node, "PUT", `/activities/${activity}/events/${n}`, event(n));
  const answers = await branches.until(Promise.all([3, 2, 1, 2].map((node) => put(node, 1))));
  assert.deepEqual(answers.map(({ outcome }) => outcome), Array(4).fill("handled"));
  assert.equal((await branches.until(put(2, 3))).error.message, "The activity's next event is number 2, not 3");
  await branches.until(put(2, 2));
  assert.equal((await branches.until(put(3, 1))).error.code, "out-of-sequence");
  await branches.until(branches.ask(3, "DELETE", `/activities/${activity}`));
  for (const node of [1, 2]) assert.equal((await branches.until(put(node, 1))).error.code, "ended");
  assert.deepEqual(branches.runs.map(({ steps }) => steps), [[1], [1, 2]]);
});

Deno.test("an event is not acknowledged before it is stored, and a slow one is asked about until it is", async () => {
  const branches = await Branches.start();
  const activity = branches.connector().createActivity();
  await branches.until(activity.fire(Step.id, { n: 1 }));
  branches.storeDelay = 3000;
  const began = branches.clock.elapsed();
  assert.equal(await branches.until(activity.fire(Step.id, { n: 2, takes: 4000 })), "handled");
  assert.ok(branches.clock.elapsed() - began >= 4000 + 2 * 3000);
  assert.deepEqual(branches.runs.map(({ steps }) => steps), [[1], [1, 2]]);
});

Deno.test("a first event is not begun again while its node lives but cannot be reached", async () => {
  const branches = await Branches.start([{ named: true }]);
  const connector = branches.connector();
  branches.loses = ({ node, method }) => node === 1 && method === "PUT";
  const heal = branches.cutOff(1);
  const fired = connector.createActivity().fire(Step.id, { n: 1 });
  await branches.advance(12_000);
  heal();
  assert.equal(await branches.until(fired), "handled");
  assert.deepEqual(branches.runs, [{ service: "S0", node: 1, steps: [1] }]);
});

Deno.test("a first event is not begun again while its node is still storing it, and has no lease", async () => {
  const branches = await Branches.start();
  branches.storeDelay = 6000;
  const fired = branches.connector().createActivity().fire(Step.id, { n: 1 });
  await branches.advance(50);
  const { roster } = branches;
  const { read } = roster;
  roster.read = () => Promise.reject(new Error("the database is down"));
  await branches.advance(5000);
  roster.read = read;
  assert.equal(await branches.until(fired), "handled");
  assert.deepEqual(branches.runs, [{ service: "S0", node: 1, steps: [1] }]);
  assert.ok(branches.requests.some(({ node, method }) => node !== 1 && method === "PUT"));
});

Deno.test("with no replication, a dead node's first event is fired again, and a later one fails in doubt", async () => {
  const branches = await Branches.start([{ replicated: false }]);
  branches.loses = ({ node, method }) => node === 1 && method === "PUT" && (branches.kill(1), true);
  const activity = branches.connector().createActivity();
  assert.equal(await branches.until(activity.fire(Step.id, { n: 1 })), "handled");
  assert.deepEqual(branches.runs.map(({ steps }) => steps), [[1], [1]]);

  branches.kill(branches.runs[1].node);
  await assert.rejects(branches.until(activity.fire(Step.id, { n: 2 })), { code: "ended", inDoubt: true });
  await assert.rejects(activity.fire(Step.id, { n: 3 }), { message: /an earlier one failed/, inDoubt: false });
  await branches.until(activity.end());
  assert.equal(branches.runs.length, 2);
});

Deno.test("a first event is not fired again once its activity could have been adopted and ended as idle", async () => {
  const branches = await Branches.start([{ named: true }], { IdleTimeout: 1 });
  branches.loses = ({ node, method }) => node === 1 && method === "PUT" && (branches.kill(1), true);
  const fetch = async (request: Request) => {
    if (branches.runs.length > 0) await branches.sleep(4500);
    return branches.fetch(request);
  };
  const fired = branches.connector({ fetch }).createActivity().fire(Step.id, { n: 1 });
  await assert.rejects(branches.until(fired), { code: "lost", inDoubt: true });
  assert.equal(branches.runs.length, 1);
});

Deno.test("activities on three nodes that share one named tree each have their events delivered once", async () => {
  const branches = await Branches.start([{ named: true }]);
  const connector = branches.connector();
  await branches.until(connector.nodes());
  const fired = [0, 10, 20, 30, 40, 50].flatMap((tens) => {
    const activity = connector.createActivity();
    return [1, 2, 3].map((n) => activity.fire(Step.id, { n: tens + n }));
  });
  assert.deepEqual(await branches.until(Promise.all(fired)), Array(18).fill("handled"));
  const byActivity = Object.values(Object.groupBy(branches.steps()!, (n) => Math.floor(n / 10)));
  assert.deepEqual(byActivity.map((steps) => steps!.map((n) => n % 10)), Array(6).fill([1, 2, 3]));
  assert.equal(new Set(branches.runs.map(({ node }) => node)).size, 3);
});

Deno.test("an idle activity ends, and a takeover does not put that off", async () => {
  const branches = await Branches.start([{}], { IdleTimeout: 6 });
  const activity = branches.connector().createActivity();
  await branches.until(activity.fire(Step.id, { n: 1 }));
  await branches.advance(5000);
  await branches.until(activity.fire(Step.id, { n: 2 }));
  branches.kill(1);
  await branches.advance(5500);
  assert.equal(branches.activitiesOn(2) + branches.activitiesOn(3), 1);
  await branches.advance(1000);
  assert.equal(branches.activitiesOn(2) + branches.activitiesOn(3), 0);
  assert.equal(branches.sessions.sessions.size, 0);
  await assert.rejects(branches.until(activity.fire(Step.id, { n: 3 })), { code: "ended" });
});

Deno.test("a client learns of nodes as they come and go, and spreads activities over them", async () => {
  const branches = await Branches.start();
  const connector = branches.connector();
  assert.deepEqual(await branches.until(connector.nodes()), [1, 2, 3].map(urlOf));
  assert.deepEqual(await branches.until(branches.connector({ discover: false }).nodes()), [urlOf(1)]);
  await branches.open(4);
  branches.kill(1);
  await branches.advance(3000);
  assert.deepEqual((await branches.until(branches.ask(4, "GET", "/nodes"))).nodes, [2, 3, 4].map(urlOf));
  for (let n = 0; n < 9; n++) await branches.until(connector.createActivity().fire(Step.id, { n }));
  assert.deepEqual([2, 3, 4].map((node) => branches.activitiesOn(node) >= 2), [true, true, true]);
  assert.ok(branches.requests.filter(({ node, method }) => node === 1 && method === "POST").length <= 1);
});

Deno.test("a node that stops hands its activities over, and no call fails", async () => {
  const branches = await Branches.start();
  const activity = branches.connector().createActivity();
  await branches.until(activity.fire(Step.id, { n: 1 }));
  const stopped = branches.node(1).stop(10_000);
  const fired = [2, 3, 4].map((n) => activity.fire(Step.id, { n }));
  assert.deepEqual(await branches.until(Promise.all(fired)), Array(3).fill("handled"));
  await branches.until(stopped);
  await branches.until(activity.fire(Step.id, { n: 5 }));
  assert.deepEqual([branches.steps(), branches.runs.length], [[1, 2, 3, 4, 5], 5]);
  assert.deepEqual((await branches.until(branches.ask(2, "GET", "/nodes"))).nodes, [2, 3].map(urlOf));
});

Deno.test("a full node answers 503, and the client backs off until there is room or its time is up", async () => {
  const branches = await Branches.start([{}], { MaxActivities: 1 }, [1]);
  const connector = branches.connector({ timeout: 10_000 });
  const [first, second] = [connector.createActivity(), connector.createActivity()];
  await branches.until(first.fire(Step.id, { n: 1 }));
  assert.equal((await branches.until(branches.ask(1, "POST", "/activities"))).status, 503);
  branches.requests.length = 0;
  const refused = { code: "unavailable", inDoubt: false, message: /node1.*MaxActivities of 1/ };
  await assert.rejects(branches.until(second.fire(Step.id, { n: 2 })), refused);
  const gaps = branches.requests.slice(1).map(({ at }, index) => at - branches.requests[index].at);
  assert.ok(gaps.length < 16 && gaps[0] < 60 && gaps.at(-1)! >= 1000, `${gaps}`);

  const fired = second.fire(Step.id, { n: 3 });
  await branches.advance(1000);
  await branches.until(first.end());
  assert.equal(await branches.until(fired), "handled");
  assert.deepEqual(branches.runs.map(({ steps }) => steps), [[1], [3]]);
});

Deno.test("a full staging queue refuses events with 503, and each is delivered once there is room", async () => {
  const branches = await Branches.start([{ named: true, replicated: false }], {}, [1]);
  const connector = branches.connector();
  const activities = Array.from({ length: 12 }, () => connector.createActivity());
  for (const activity of activities) await branches.until(activity.fire(Step.id, { n: 0 }));
  await branches.client(1).setRuntimeSettings({ settings: { stagingMaxSize: 4 } });
  branches.requests.length = 0;
  await branches.until(Promise.all(activities.map((each, index) => each.fire(Step.id, { n: index + 1, takes: 50 }))));
  assert.ok(branches.requests.length > 12);
  assert.deepEqual(branches.steps()!.slice(12).sort((a, b) => a - b), activities.map((_, index) => index + 1));
});
