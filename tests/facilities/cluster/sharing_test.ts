// Two nodes in virtual time that use the same names and sessions.

import assert from "node:assert/strict";
import { defineAttribute, defineEvent, defineSbb, defineService, initial, link, type Sbb } from "ceratops";
import { LARGEST_SESSION } from "../../../actors/sessions/saver.ts";
import { id } from "../../support/stage.ts";
import { SimulatedNode } from "./simulation/simulated_node.ts";
import { World } from "./simulation/world.ts";

interface Job {
  work(sbb: Sbb): unknown;
  /** `running`, `committed`, or why it rolled back. */
  outcome: string;
}

const Work = defineEvent<Job>({ id: id("Work") });
const Text = defineAttribute<string>({ name: "text", initial: () => "" });

/** Gives a node a replicated service that runs each job in a tree of its own. */
function employ({ platform }: SimulatedNode) {
  const { services, adaptors } = platform!.runtime;
  const { host, definition } = adaptors.get("line");
  const root = defineSbb({
    id: id("Worker"),
    uses: { line: link(definition, "line") },
    on: [
      initial(Work, { by: "activity" }, async (sbb, job, activity) => {
        activity.detach();
        await job.work(sbb as never);
        (sbb as unknown as { onCommit(effect: () => void): void }).onCommit(() => job.outcome = "committed");
      }),
    ],
    onRolledBack: (_, { error }) => void (jobs.get(_.event.ref)!.outcome = error.message),
  });
  services.activate(services.install(defineService({ root, replicated: true })).definition.id);
  const jobs = new Map<string, Job>();
  let begun = 0;
  return (work: Job["work"]): Job => {
    const job: Job = { outcome: "running", work: (sbb) => (jobs.set(sbb.event.ref, job), work(sbb)) };
    host.fire(host.startActivity(`job ${++begun}`, "job"), Work, job);
    return job;
  };
}

async function pair() {
  const world = new World(1);
  const nodes = [101, 102].map((each) => new SimulatedNode(world, each));
  await world.advance(600);
  const [a, b] = nodes.map(employ);
  return { world, nodes, a, b };
}

/** Adds to the text of the activity with this name, which is made if there is none. */
function append(sbb: Sbb, name: string, text = "."): string {
  let box = sbb.lookup(name);
  if (box === null) (box = sbb.createActivity()).bind(name);
  box.set(Text, box.get(Text) + text);
  return box.get(Text);
}

function slowWrites(world: World, delay: number): void {
  const write = world.sessions.write.bind(world.sessions);
  world.sessions.write = (...args) => new Promise((resolve) => world.after(delay, () => resolve(write(...args))));
}

Deno.test("a reference brings its tree from another node", async () => {
  const { world, nodes, a, b } = await pair();
  let ref: Sbb["ref"];
  a((sbb) => (sbb.createActivity().attach(), ref = sbb.ref));
  await world.advance(200);
  const job = b(async (sbb) => (await sbb.acquire(ref))!.remove());
  await world.advance(500);
  assert.equal(job.outcome, "committed");
  assert.deepEqual([world.sessions.sessions.size, ...nodes.map((each) => each.platform!.runtime.census().entities)], [
    0,
    0,
    0,
  ]);
});

Deno.test("a session that is too large to store is not given to another node, and goes on in memory", async () => {
  const { world, a, b } = await pair();
  a((sbb) => append(sbb, "x", "x".repeat(LARGEST_SESSION)));
  await world.advance(200);
  const asked = b((sbb) => append(sbb, "x"));
  await world.advance(5500);
  let length = 0;
  a((sbb) => length = sbb.lookup("x")?.get(Text).length ?? 0);
  await world.advance(200);
  assert.equal(length, LARGEST_SESSION);
  assert.match(asked.outcome, /does not let it go/);
});

Deno.test("a name that is made up is bound in one run, and another node that binds it finds it taken", async () => {
  const { world, a, b } = await pair();
  const names: string[] = [];
  const first = a((sbb) => sbb.createActivity().bind(names[names.push(`room ${sbb.random()}`) - 1]));
  await world.advance(200);
  let refusal: unknown = null;
  const second = b((sbb) => {
    try {
      sbb.createActivity().bind(names[0]);
    } catch (error) {
      refusal = error;
    }
  });
  await world.advance(500);
  assert.deepEqual([first.outcome, second.outcome, names.length], ["committed", "committed", 1]);
  assert.match(String(refusal), /Cannot bind the name "room .*": it is taken/);
});

Deno.test("a handler that looks up another name at each run is rolled back, and leaves nothing stored", async () => {
  const { world, a } = await pair();
  const job = a((sbb) => sbb.lookup(`room ${sbb.random()}`));
  await world.advance(3000);
  assert.match(job.outcome, /more than 100 names and references.*same in each run/);
  assert.equal(world.sessions.sessions.size, 0);
});

Deno.test("a session leaves a busy node though that node asks for it again", async () => {
  const { world, a, b } = await pair();
  slowWrites(world, 40);
  a((sbb) => append(sbb, "x"));
  await world.advance(200);
  const jobs = [];
  for (let step = 0; step < 100; step++) {
    a((sbb) => append(sbb, `other ${step}`));
    if (step === 10) jobs.push(b((sbb) => append(sbb, "x")));
    if (step === 12) jobs.push(a((sbb) => append(sbb, "x")));
    await world.advance(10);
  }
  assert.deepEqual(jobs.map(({ outcome }) => outcome), ["committed", "committed"]);
});

Deno.test("a node that uses a name without pause lets another have its turn", async () => {
  const { world, a, b } = await pair();
  slowWrites(world, 20);
  const jobs = [];
  let other;
  for (let step = 0; step < 100; step++) {
    jobs.push(a((sbb) => sbb.lookup("x")?.get(Text) ?? append(sbb, "x")));
    jobs.push(a((sbb) => append(sbb, "x")));
    if (step === 20) other = b((sbb) => append(sbb, "x"));
    await world.advance(10);
  }
  assert.equal(other!.outcome, "committed");
  await world.advance(1000);
  assert.deepEqual(jobs.filter(({ outcome }) => outcome !== "committed" && !/changed the/.test(outcome)), []);
});

Deno.test("two nodes that each have the name that the other needs both commit", async () => {
  const { world, a, b } = await pair();
  a((sbb) => append(sbb, "x"));
  b((sbb) => append(sbb, "y"));
  await world.advance(200);
  const jobs = [a((sbb) => [append(sbb, "x"), append(sbb, "y")]), b((sbb) => [append(sbb, "y"), append(sbb, "x")])];
  await world.advance(1000);
  assert.deepEqual(jobs.map(({ outcome }) => outcome), ["committed", "committed"]);
});

Deno.test("a takeover that takes effect after it was reported to have failed still brings the session", async () => {
  const { world, nodes, a } = await pair();
  const { sessions } = world;
  a((sbb) => append(sbb, "x"));
  await world.advance(200);
  const { transfer, read } = sessions;
  sessions.transfer = (...args) => {
    sessions.transfer = transfer;
    // It lands just after the node has looked.
    sessions.read = (ids) => (sessions.read = read, sessions.read(ids).finally(() => sessions.transfer(...args)));
    return Promise.reject(new Error("timed out"));
  };
  nodes[0].kill();
  await world.advance(5000);
  assert.equal(nodes[1].platform!.runtime.census().names, 1);
});

Deno.test("names that are asked for while the session store is down leave few sessions in doubt", async () => {
  const { world, a } = await pair();
  const { sessions } = world;
  const down = () => Promise.reject(new Error("no host is up"));
  const { reserve, find, read } = sessions;
  Object.assign(sessions, { reserve: down, find: down, read: down });
  for (let n = 0; n < 20; n++) {
    a((sbb) => append(sbb, `box ${n}`));
    await world.advance(100);
  }
  const doubted = new Set<string>();
  Object.assign(sessions, { reserve, find });
  sessions.read = (ids) => (ids.forEach((each) => doubted.add(each)), read.call(sessions, ids));
  await world.advance(1000);
  assert.deepEqual([doubted.size, sessions.sessions.size], [1, 20]);
});
