// Three nodes in virtual time, through crashes, pauses, partitions, restarts and a database that fails. To run one seed
// again, or more of them, pass it or a range: deno test -A tests/facilities/cluster/simulation_test.ts -- 17 5000

import assert from "node:assert/strict";
import { handleKey } from "../../../actors/sessions/keys.ts";
import { SimulatedNode } from "./simulation/simulated_node.ts";
import { type Answer, type Request, TICKS } from "./simulation/workload.ts";
import { World } from "./simulation/world.ts";

const [FIRST = 1, LAST = Deno.args.length === 1 ? FIRST : 200] = Deno.args.map(Number);
const SHARED = ["counter:a", "counter:b", "box:x", "box:y"];

const startsWith = (whole: readonly number[], part: readonly number[]) => part.every((each, i) => whole[i] === each);

class Run {
  readonly world: World;
  readonly nodes: SimulatedNode[];
  readonly everyNode: SimulatedNode[] = [];
  /** The last that the outside has seen of each subject. */
  readonly seen = new Map<string, Answer>();
  readonly faults: string[] = [];
  readonly calls: string[] = [];
  #requests = 0;

  constructor(seed: number) {
    this.world = new World(seed);
    this.nodes = [101, 102, 103].map((id) => this.#newNode(id));
  }

  #newNode(id: number): SimulatedNode {
    const node = new SimulatedNode(this.world, id, (answer, from) => this.#observe(answer, from));
    this.everyNode.push(node);
    return node;
  }

  /** Two owners would tell two histories, and a lost commit would shorten one. */
  #observe(answer: Answer, from: SimulatedNode): void {
    const { sessions, clock } = this.world;
    const before = this.seen.get(answer.subject);
    const where = `At ${clock.elapsed()} ms, node ${from.id}`;
    if (!startsWith(answer.taken, before?.taken ?? []) || !startsWith(answer.ticks ?? [], before?.ticks ?? [])) {
      this.faults.push(`${where} said ${JSON.stringify(answer)} after ${JSON.stringify(before)}`);
    }
    const stored = sessions.sessions.get(sessions.keys.get(`/${handleKey("line", answer.subject)}`) ?? "");
    if (stored !== undefined && stored.owner !== from.membership!.self.epoch) {
      this.faults.push(`${where} spoke for ${answer.subject}, which epoch ${stored.owner} owns`);
    }
    this.seen.set(answer.subject, answer);
  }

  #pick<T>(items: readonly T[]): T {
    return items[this.world.below(items.length)];
  }

  send(subject: string, verb: Request["verb"], extras: Partial<Request> = {}): number {
    const number = ++this.#requests;
    this.#pick(this.nodes).submit({ number, subject, verb, ...extras });
    return number;
  }

  traffic(): void {
    const { below } = this.world;
    const box = (odds: number) => below(odds) ? undefined : this.#pick(SHARED.slice(2));
    const delay = below(4) ? undefined : below(60);
    if (below(2)) return void this.send(this.#pick(SHARED), "add", { tie: box(40), visit: box(5), delay });
    if (this.calls.length > 0 && below(10)) return void this.send(this.#pick(this.calls), "add", { delay });
    this.calls.push(`call:${this.calls.length}`);
    this.send(this.calls.at(-1)!, "open");
  }

  trouble(): void {
    const { world } = this;
    const { below } = world;
    const node = this.#pick(this.nodes), { host } = node;
    const briefly = (set: (on: boolean) => void) => (set(true), world.after(below(5000), () => set(false)));
    this.#pick([
      () => node.kill(),
      () => node.crashAdaptor(),
      () => host.afterWrite = () => node.kill(),
      () => host.afterWrite = () => host.pause(2000 + below(2000)),
      () => void node.stop(below(2) * 500),
      () => host.pause(below(5000)),
      () => host.pause(1500 + below(1200)),
      () => briefly((on) => world.databaseDown = on),
      () => briefly((on) => host.reachesDatabase = !on),
      () => briefly((on) => host.side = Number(on)),
      () => briefly((on) => [host.side, host.reachesDatabase] = [Number(on), !on]),
      () => briefly((on) => world.faultRate = on ? 0.15 : 0),
      () => below(3) || this.nodes.forEach((each) => each.kill()),
    ])();
  }

  restartDead(): void {
    for (const [i, node] of this.nodes.entries()) if (!node.alive) this.nodes[i] = this.#newNode(node.id);
  }
}

async function simulate(seed: number): Promise<Run> {
  const run = new Run(seed);
  const { world, seen } = run;
  await world.advance(50);
  for (let step = 0; step < 120; step++) {
    for (let burst = 1 + world.below(2); burst > 0; burst--) run.traffic();
    // Soon after the requests, so that it meets them half way.
    await world.advance(world.below(12));
    if (world.below(15) === 0) run.trouble();
    if (world.below(20) === 0) run.restartDead();
    await world.advance(world.below(200));
  }
  for (const { host } of run.nodes) host.afterWrite = null;
  // Nothing asks for the calls now, so only the sweep can bring their timers back.
  for (let second = 0; second < 16; second++) {
    if (second >= 5) run.restartDead();
    await world.advance(1000);
  }
  assert.deepEqual(run.faults, []);

  for (const subject of [...run.calls, ...SHARED]) {
    const last = run.send(subject, "close");
    await world.advance(subject.startsWith("call") ? 50 : 400);
    const answer = seen.get(subject);
    // A call whose opening nobody saw may never have begun.
    if (answer === undefined && subject.startsWith("call")) continue;
    assert.equal(answer?.taken.at(-1), last, `${subject} does not answer`);
    assert.equal(answer.owed ?? 0, 0, `${subject} has lost an event, or had one twice`);
    if (answer.ticks) assert.deepEqual(answer.ticks, Array.from({ length: TICKS.repetitions }, (_, n) => n + 1));
  }
  await world.advance(1000);
  assert.deepEqual(run.faults, []);
  assert.deepEqual([...world.sessions.sessions.values(), ...world.sessions.keys], []);
  for (const { platform } of run.nodes) {
    assert.deepEqual(new Set(Object.values(platform!.runtime.census())), new Set([0]));
  }
  assert.deepEqual(run.everyNode.flatMap(({ traces }) => traces.filter(({ level }) => level === "severe")), []);
  return run;
}

Deno.test("through any faults, a session has one committing owner, and no commit or timer is lost", async () => {
  const totals = { adopted: 0, handedOver: 0, forwarded: 0, expelled: 0 };
  for (let seed = FIRST; seed <= LAST; seed++) {
    const run = await simulate(seed).catch((cause) => assert.fail(new Error(`Seed ${seed} fails`, { cause })));
    for (const { platform, primary } of run.everyNode) {
      totals.adopted += platform?.runtime.kernel.sessions?.counts.adopted ?? 0;
      totals.handedOver += platform?.runtime.kernel.sessions?.counts.handedOver ?? 0;
      totals.forwarded += platform?.keeper?.forwarded ?? 0;
      totals.expelled += Number(primary?.standing === "out");
    }
  }
  if (Deno.args.length > 0) console.log(totals);
  else assert.deepEqual(Object.entries(totals).filter(([, total]) => total < 100), []);
});
