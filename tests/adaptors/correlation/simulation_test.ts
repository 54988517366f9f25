import assert from "node:assert/strict";
import { seededRandom } from "../../../facilities/testing/seeded_random.ts";
import { chosenSeed } from "../../support/chosen_seed.ts";
import { checkHistory, type Held, type Lookup } from "./history.ts";
import { Correlating, outcome, range } from "./rig.ts";

const EXPIRY = 8000;
const TICK = 20;

async function simulate(seed: number) {
  const random = seededRandom(seed);
  const below = (limit: number) => Math.floor(random() * limit);
  const cluster = await Correlating.start({ default: range(0, { 1: 30, 2: 30, 3: 30 }) }, { expiry: EXPIRY });
  const { clock } = cluster;
  const after = (ticks: number, action: () => void) => clock.wakeAt(clock.elapsed() + ticks * TICK, action);
  const anyNode = () => [...cluster.drivers.keys()][below(cluster.drivers.size)];
  const allocations: Held[] = [];
  const lookups: (Lookup & { node: number })[] = [];
  const origins = new Map<string, number>();
  let loaded = true;
  let serial = 0;

  const get = (id: string) => {
    const node = anyNode();
    const lookup: typeof lookups[0] = { id, node, began: clock.now() };
    lookups.push(lookup);
    void cluster.on(node).begin(async (ids) => {
      lookup.outcome = await outcome(ids.get<string>(id));
      lookup.ended = clock.now();
    });
  };
  const allocate = (node: number) => {
    const data = `data ${++serial}`;
    void cluster.on(node).begin(async (ids, sbb) => {
      const allocation = await outcome(ids.allocate(data));
      if (typeof allocation === "string") return;
      if (random() < 0.1) return sbb.setRollbackOnly();
      allocations.push({ id: allocation.id, data, from: clock.now(), until: clock.now() + allocation.duration });
      origins.set(data, node);
      // Some are left to expire, and most are asked for on two nodes at once.
      if (random() < 0.97) after(1 + below(60), () => (get(allocation.id), random() < 0.7 && get(allocation.id)));
    });
  };
  const tick = () => loaded && (allocate(anyNode()), after(1, tick));

  cluster.fate = () => random() < 0.1 ? [] : [below(3) * TICK, ...random() < 0.1 ? [below(40) * TICK] : []];
  const faults = [
    async function moveIds() {
      const NodeIds = [1, 2, 3].map((id) => [random(), id]).sort().map(([, id]) => id);
      await cluster.edit({ NodeIds, CorrelationIDRangePerNode: NodeIds.map(() => String(10 + below(30))) });
      // The nodes read the table at different times.
      for (const id of NodeIds.toReversed()) {
        await cluster.until(cluster.on(id).entity.update({}));
        await cluster.advance(below(25) * TICK);
      }
    },
    async function restart() {
      const id = anyNode();
      cluster.kill(id);
      await cluster.advance(below(200) * TICK);
      await cluster.join(id);
    },
    async function cutOff() {
      const mend = cluster.cutOff(anyNode());
      await cluster.advance(below(100) * TICK);
      mend();
    },
    async function reactivate() {
      const id = anyNode();
      await cluster.command(`deactivateraentity ids -nodes ${id}`, id);
      await cluster.advance(below(25) * TICK);
      await cluster.command(`activateraentity ids -nodes ${id}`, id);
    },
  ];
  tick();
  for (const fault of [0, 1, 0, 2, 3, below(4), below(4)]) {
    await cluster.advance(1500);
    await faults[fault]();
    // One failure at a time is what the data outlives.
    for (let waits = 0; cluster.drivers.values().some(({ status }) => status.trouble !== null); waits++) {
      assert.ok(waits < 100, "every node gets its ids");
      await cluster.advance(100);
    }
  }
  loaded = false;
  await cluster.advance(2 * EXPIRY);

  checkHistory(allocations, lookups);
  const remote = lookups.filter(({ node, outcome = "" }) => (origins.get(outcome) ?? node) !== node);
  assert.ok(allocations.length > 400 && remote.length > 200, `${allocations.length} ids, ${remote.length} read afar`);
  cluster.fate = () => [0];
  for (const [id, driver] of cluster.drivers) {
    const { pools, idsHeld } = driver.status as { pools: { default: { ids: string }[] }; idsHeld: number };
    assert.equal(idsHeld, 0);
    assert.equal(driver.entity.host.activities.size, 1);
    const free = await driver.drain();
    assert.equal(free.length, Number(pools.default[id].ids), "no id has leaked");
    await driver.run((ids) => free.forEach(ids.release));
  }
  assert.deepEqual(cluster.traces.filter(({ level }) => level === "severe"), []);
}

for (const seed of chosenSeed() === null ? [1, 2, 3, 4] : [chosenSeed()!]) {
  Deno.test(`three nodes under load hold no id twice, through reloads, deaths and bad links: seed ${seed}`, () =>
    simulate(seed));
}
