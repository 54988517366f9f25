// Random work by three trees on shared things, against a model that replays only what committed, in order of commit.

import assert from "node:assert/strict";
import { type ActivityRef, defineAttribute, type EntityRef, type TimerRef } from "ceratops";
import * as fc from "fast-check";
import { ScriptedProfiles, ScriptedSessions, ScriptedStore } from "../../support/scripted_stores.ts";
import { EMPTY, fail, type Job, kid, type Local, Note, type Puppet, rootsOf, Stage } from "../../support/stage.ts";

const ROOTS = ["a", "b", "c"];
const KEYS = [0, 1];
const Count = defineAttribute({ name: "count", initial: () => 0 });

function emptyModel() {
  const tree = () => ({ list: [] as number[], attached: [false, false], kids: 0, timers: 0 });
  return {
    trees: { a: tree(), b: tree(), c: tree() } as Record<string, ReturnType<typeof tree>>,
    attributes: [0, 0],
    names: [false, false],
    rows: [0, 0],
    sent: [] as string[],
    fired: [] as string[],
  };
}

type Model = ReturnType<typeof emptyModel>;
type Step = (sbb: Puppet, key: number, shared: ActivityRef[]) => (model: Model, root: string) => unknown;

const listOf = (sbb: Puppet, name: string) => (sbb.state.data[name] ??= []) as unknown[];

/** Each does something to the runtime, and returns the same change for the model. */
const STEPS: Record<string, Step> = {
  state: (sbb, key) => (listOf(sbb, "list").push(key), (model, root) => model.trees[root].list.push(key)),
  attribute(sbb, key, shared) {
    const activity = sbb.resolve(shared[key])!;
    activity.set(Count, activity.get(Count) + 1);
    return (model) => model.attributes[key]++;
  },
  attachment(sbb, key, shared) {
    const activity = sbb.resolve(shared[key])!;
    activity[activity.isAttached() ? "detach" : "attach"]();
    return ({ trees }, root) => trees[root].attached[key] = !trees[root].attached[key];
  },
  name(sbb, key) {
    if (sbb.lookup(`name${key}`) === null) sbb.createActivity().bind(`name${key}`);
    else sbb.unbind(`name${key}`);
    return ({ names }) => names[key] = !names[key];
  },
  timer(sbb, key) {
    const timers = listOf(sbb, "timers") as TimerRef[];
    if (key === 0) sbb.cancelTimer(timers.pop() ?? null);
    else timers.push(sbb.createActivity().setTimer({ after: 1e9 }));
    return ({ trees }, root) => trees[root].timers = Math.max(0, trees[root].timers + (key || -1));
  },
  child(sbb, key) {
    if (key === 0) sbb.uses.kids.obtain().remove();
    else kid(sbb, "kid").local.run((self) => kid(self, "leaf"));
    return ({ trees }, root) => trees[root].kids = Math.max(0, trees[root].kids + (key || -1));
  },
  profile({ uses: { rows } }, key) {
    const row = rows.get(`row${key}`);
    if (row === null) rows.create(`row${key}`, { value: 1 });
    else if (row.value === 2) rows.remove(`row${key}`);
    else rows.update(`row${key}`, { value: 2 });
    return (model) => model.rows[key] = (model.rows[key] + 1) % 3;
  },
  send: (sbb, key) => (sbb.uses.wire.send(String(key)), (model) => model.sent.push(String(key))),
  fire(sbb, key, shared) {
    sbb.resolve(shared[2])!.fire(Note, String(key));
    return (model) => model.fired.push(`ear:${key}`);
  },
};

const plans = fc.array(
  fc.record({
    root: fc.constantFrom(...ROOTS),
    steps: fc.array(
      fc.record({
        name: fc.constantFrom(...Object.keys(STEPS)),
        key: fc.constantFrom(...KEYS),
        wait: fc.constantFrom(0, 0, 0, 1, 3),
        through: fc.constantFrom(null, null, null, ...ROOTS),
      }),
      { maxLength: 8 },
    ),
    end: fc.constantFrom("commit", "commit", "commit", "throw", "ask", "hang"),
    gap: fc.nat(2),
  }),
  { minLength: 4, maxLength: 14, size: "max" },
);

type Plan = typeof plans extends fc.Arbitrary<(infer T)[]> ? T : never;

async function observe(stage: Stage, shared: ActivityRef[]): Promise<Model> {
  const trees: Model["trees"] = {};
  for (const root of ROOTS) {
    trees[root] = await stage.run((sbb) => ({
      list: (sbb.state.data.list ?? []) as number[],
      attached: KEYS.map((key) => sbb.resolve(shared[key])!.isAttached()),
      kids: sbb.uses.kids.size,
      timers: ((sbb.state.data.timers ?? []) as TimerRef[]).length,
    }), { root });
  }
  return await stage.run((sbb) => ({
    trees,
    attributes: KEYS.map((key) => sbb.resolve(shared[key])!.get(Count)),
    names: KEYS.map((key) => sbb.lookup(`name${key}`) !== null),
    rows: KEYS.map((key) => sbb.uses.rows.get(`row${key}`)?.value ?? 0),
    sent: stage.sent,
    fired: stage.heard.toSorted(),
  }));
}

/** Runs the plans, checks the runtime against the model, and gives their outcomes. */
async function check(plans: Plan[], overlap: boolean, options: Parameters<typeof Stage.start>[0]): Promise<string[]> {
  await using stage = await Stage.start({ settings: { handlerDeadline: 40 }, ...options });
  const refs: Record<string, EntityRef<Local>> = await rootsOf(stage, ...ROOTS, "ear");
  const activities = [...KEYS.map(() => stage.bed.startActivity()), stage.home("ear")];
  const shared = activities.map(({ ref }) => ref);
  const model = emptyModel();
  const jobs: Job[] = [];
  const calls = plans.map(() => stage.bed.startActivity());
  for (const [n, { root }] of plans.entries()) await stage.join(calls[n], root);

  const stores = [options?.profileStore, options?.replica].filter((store) => store instanceof ScriptedStore);
  for (const store of stores) store.latency = () => stage.bed.sleep(3);
  for (const [n, { root, steps, end, gap }] of plans.entries()) {
    const take = (sbb: Puppet, { name, key }: Plan["steps"][0]) => {
      const change = STEPS[name](sbb, key, shared), owner = sbb.state.name;
      sbb.uses.wire.invocation.onCommit(() => change(model, owner));
    };
    const finish = (sbb: Puppet) =>
      end === "throw" ? fail() : end === "ask" ? sbb.setRollbackOnly() : end === "hang" && stage.bed.sleep(41);
    const atOnce = (sbb: Puppet) => (steps.forEach((step) => take(sbb, step)), finish(sbb));
    const slowly = async (sbb: Puppet) => {
      for (const step of steps) {
        if (step.wait > 0) await stage.bed.sleep(step.wait);
        if (step.through === null || step.through === root) take(sbb, step);
        else (await sbb.acquire(refs[step.through]))!.local.run((other) => take(other, step));
      }
      await finish(sbb);
    };
    jobs.push(await stage.begin(overlap ? slowly : atOnce, { root, on: calls[n] }));
    await stage.bed.advance(overlap ? gap : 50);
  }
  await stage.bed.advance(1000);
  for (const store of stores) store.latency = null;

  for (const [n, { outcome }] of jobs.entries()) {
    const expected = { commit: "committed", throw: "exception", ask: "requested", hang: "deadline" }[plans[n].end];
    if (overlap && outcome !== expected) assert.match(outcome, /conflict|deadlock|deadline|storage/);
    else assert.equal(outcome, expected);
  }
  model.fired.sort();
  assert.deepEqual(await observe(stage, shared), model);
  const sum = (part: "kids" | "timers") => ROOTS.reduce((total, root) => total + model.trees[root][part], 0);
  const names = model.names.filter(Boolean).length;
  assert.deepEqual(stage.bed.census(), {
    ...EMPTY,
    activities: ROOTS.length + activities.length + calls.length + names + sum("timers"),
    entities: ROOTS.length + 1 + 2 * sum("kids"),
    timers: sum("timers"),
    names,
  });
  return jobs.map(({ outcome }) => outcome);
}

/** Also makes sure that the runs met each outcome that they are there for. */
async function prove(
  seed: number,
  overlap: boolean,
  needed: string[],
  options = (): Parameters<typeof check>[2] => ({}),
) {
  const seen = new Set<string>();
  await fc.assert(
    fc.asyncProperty(plans, async (plans) => {
      for (const outcome of await check(plans, overlap, options())) seen.add(outcome);
    }),
    { seed, numRuns: 80 },
  );
  assert.deepEqual(needed.filter((outcome) => !seen.has(outcome)), []);
}

Deno.test("random work leaves no trace when it rolls back, and equals a model when it commits", () =>
  prove(5, false, ["committed", "exception", "requested", "deadline"]));

Deno.test("overlapping handlers that lock each other's trees equal a model of those that committed", () =>
  prove(6, true, ["committed", "conflict", "deadlock"]));

Deno.test("overlapping optimistic handlers equal a model of those that committed", () =>
  prove(7, true, ["committed", "conflict"], () => ({ service: { locking: "optimistic" } })));

for (const locking of ["tree", "optimistic"] as const) {
  Deno.test(`overlapping handlers that wait for stores, with ${locking} locking, equal a model`, () =>
    prove(8, true, ["committed", "conflict"], () => ({
      service: { locking },
      replica: new ScriptedSessions(),
      profileStore: new ScriptedProfiles(),
    })));
}
