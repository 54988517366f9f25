// Handlers and callbacks that act at random, with slow and failing stores and a crashing adaptor. Whatever they do, the
// kernel must not fail, nothing may get stuck, and a stop must leave nothing behind, which the stage checks.

import assert from "node:assert/strict";
import { type ActivityRef, CeratopsError, type EntityRef, type EventRef, type TimerRef } from "ceratops";
import type { TestActivity } from "ceratops/testing";
import { seededRandom } from "../../facilities/testing/seeded_random.ts";
import { Probe } from "../support/probe_adaptor.ts";
import { ScriptedProfiles, ScriptedSessions } from "../support/scripted_stores.ts";
import { fail, kid, type Local, Note, type Puppet, Stage } from "../support/stage.ts";

class Chaos {
  readonly activities: ActivityRef[] = [];
  readonly probe = new Probe();
  readonly #entities: EntityRef<Local>[] = [];
  readonly #events: EventRef[] = [];
  readonly #timers: TimerRef[] = [];
  /** Handlers that may still act. It keeps them from busying each other for ever. */
  #fuel = 250;

  constructor(private readonly stage: Stage, readonly below: (limit: number) => number) {}

  pick<T>(items: T[]): T | null {
    return items[this.below(items.length)] ?? null;
  }

  #act(sbb: Puppet): void {
    const { below, activities, probe: { context } } = this;
    const activity = sbb.resolve(this.pick(activities)) ?? sbb.createActivity();
    const { rows, wire: { invocation: within } } = sbb.uses;
    this.pick<() => unknown>([
      () => activities.push(sbb.createActivity().ref),
      () => (activity.attach(), activities.push(activity.ref)),
      () => activity.detach(),
      () => below(2) ? activity.end() : activity.endAfter(below(10)),
      () => activity.fire(Note, "x"),
      () => this.#timers.push(activity.setTimer({ after: below(9), period: 3, repetitions: 1 + below(3) })),
      () => sbb.cancelTimer(this.pick(this.#timers)),
      () => below(2) ? activity.bind(`name${below(3)}`) : sbb.unbind(`name${below(3)}`),
      () => sbb.state.name !== "kid" && activity.attach(kid(sbb, "kid")),
      () => below(2) ? sbb.remove() : sbb.setDeadline(below(10)),
      () => (this.#events.push(sbb.event.ref), sbb.event.suspend(1 + below(20))),
      () => sbb.resolve(this.pick(this.#events))?.resume(),
      () => (sbb.state.count++, sbb.priority = below(3)),
      () => rows.remove("row") || rows.create("row"),
      () => below(3) || sbb.setRollbackOnly(),
      () => this.#entities.push(sbb.ref as EntityRef<Local>),
      () => {
        const request = context.startActivity(String(activities.length), null, { within });
        activities.push(request.ref);
        within.contextOf(request)!.attach();
        context.fire(request, Note, "x", { within, notify: true });
        if (below(2)) context.suspendActivity(request, within);
        if (below(4) === 0) context.endActivity(request);
      },
    ])!();
  }

  readonly atOnce = (sbb: Puppet): void => {
    for (let left = this.#fuel-- > 0 ? this.below(4) : 0; left > 0; left--) {
      try {
        this.#act(sbb);
      } catch (error) {
        assert.ok(!(error instanceof TypeError), String(error));
        if (!(error instanceof CeratopsError) || this.below(6) === 0) throw error;
      }
    }
  };

  async #slowly(sbb: Puppet): Promise<void> {
    this.atOnce(sbb);
    await this.stage.bed.sleep(this.below(8));
    (await sbb.acquire(this.pick(this.#entities)))?.local.run(this.atOnce);
    if (this.below(3) === 0) await this.stage.bed.sleep(this.below(8));
    this.atOnce(sbb);
  }

  readonly script = (sbb: Puppet): unknown => this.#fuel < 0 || this.below(2) ? this.atOnce(sbb) : this.#slowly(sbb);
}

async function run(seed: number): Promise<string[]> {
  const random = seededRandom(seed);
  const below = (limit: number) => Math.floor(random() * limit);
  const replica = below(2) ? new ScriptedSessions() : undefined;
  const profileStore = new ScriptedProfiles();
  await using stage = await Stage.start({
    replica,
    replication: below(4) ? "synchronous" : "write-behind",
    profileStore: below(2) ? profileStore : undefined,
    service: { locking: below(2) ? "tree" : "optimistic" },
    settings: { handlerDeadline: 12, stagingMaxAge: 15 },
  });
  const { bed } = stage;
  const { services, kernel } = bed.platform.runtime;
  const chaos = new Chaos(stage, below);
  await bed.addAdaptor("probe", chaos.probe.definition);
  if (replica) replica.latency = () => bed.sleep(below(4)).then(() => below(30) ? undefined : fail());
  profileStore.latency = () => bed.sleep(below(4)).then(() => below(8) ? undefined : fail());
  for (const name of ["a", "b", "c", "kid"]) {
    for (const cue of ["x", "end", "tick", "deadline", "rolledBack"]) stage.when(`${name}:${cue}`, chaos.script);
    stage.when(`${name}:remove`, chaos.atOnce);
  }

  const calls: TestActivity[] = [];
  const jobs = [];
  for (let n = 0; n < 25; n++) {
    if (calls.length < 2 || below(4) === 0) {
      calls.push(bed.startActivity());
      chaos.activities.push(calls.at(-1)!.ref);
    }
    jobs.push(await stage.begin(chaos.script, { root: "abc"[below(3)], on: chaos.pick(calls)! }));
    if (below(6) === 0) await calls.splice(below(calls.length), 1)[0].end();
    if (below(40) === 0) chaos.probe.context.crash(new Error("boom"));
    await bed.advance(below(4));
  }

  const service = services.get(stage.service.id);
  const ending = chaos.pick(["stop", "deactivate", "rest"]);
  if (ending === "deactivate") {
    services.deactivate(stage.service.id, { timeout: below(5) });
    await bed.advance(2000);
    assert.deepEqual([service.state, bed.census().entities], ["inactive", 0]);
  } else if (ending === "rest") {
    await bed.advance(5000);
    assert.partialDeepStrictEqual(bed.census(), { transactions: 0, staged: 0, timers: 0 });
    for (const root of service.roots.values()) assert.ok(root.treeAttachments > 0 && root.holders === 0);
    for (const { status, names, attachments } of kernel.router.nullActivities.activities) {
      assert.ok(status === "live" && (names !== null || attachments.some(({ entity }) => entity.status === "live")));
    }
  }
  return jobs.map(({ outcome }) => outcome);
}

Deno.test("whatever handlers do, nothing gets stuck and a stop leaves nothing behind", async () => {
  const seen = new Set<string>();
  for (let seed = 1; seed <= 500; seed++) {
    const outcomes = await run(seed).catch((cause) => assert.fail(new Error(`Seed ${seed} fails`, { cause })));
    for (const outcome of outcomes) seen.add(outcome);
  }
  const needed = ["committed", "exception", "requested", "deadline", "deadlock", "conflict", "storage"];
  assert.deepEqual(needed.filter((outcome) => !seen.has(outcome)), []);
});
