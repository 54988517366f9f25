import assert from "node:assert/strict";
import { Counter } from "ceratops/services";
import { restBed } from "../adaptors/rest/bed.ts";
import { eventually } from "../support/eventually.ts";
import { test } from "../support/permitted.ts";
import { ScriptedSessions } from "../support/scripted_stores.ts";

test("each name has a count of its own, until it has been idle for too long", async () => {
  await using bed = await restBed();
  await bed.deploy(Counter, { IdleTimeout: 10 });
  const count = async (name: string) => (await bed.ask("POST", `/counters/${name}`))[1].value;
  assert.deepEqual([await count("a"), await count("%61"), await count("__proto__")], [1, 2, 1]);
  await bed.advance(9000);
  assert.equal(await count("a"), 3);
  await bed.advance(9000);
  assert.deepEqual([await count("a"), await count("__proto__")], [4, 1]);
});

test("names are bounded in length and in number, and a refused one leaves nothing behind", async () => {
  await using bed = await restBed();
  await bed.deploy(Counter, { MaxCounters: 20, IdleTimeout: 10 });
  const empty = bed.census();
  const [status, { field }] = await bed.ask("POST", `/counters/${"a".repeat(257)}`);
  assert.deepEqual([status, field], [400, "params.name"]);
  const statuses = [];
  for (let name = 0; name < 60; name++) statuses.push((await bed.ask("POST", `/counters/${name}`))[0]);
  assert.deepEqual(statuses.sort(), [...Array(20).fill(200), ...Array(40).fill(503)]);
  assert.deepEqual(await bed.ask("POST", "/counters/0"), [200, { value: 2 }]);
  await bed.advance(11_000);
  assert.deepEqual(bed.census(), empty);
});

test("deactivating Counter does not wait for its counters to expire", async () => {
  await using bed = await restBed();
  await bed.deploy(Counter);
  assert.deepEqual(await bed.ask("POST", "/counters/a"), [200, { value: 1 }]);
  await bed.deactivate(Counter);
  assert.deepEqual([bed.platform.runtime.services.get(Counter.id).state, bed.census().activities], ["inactive", 0]);
});

test("a replicated count is told only once it is stored, and the next request does not wait for that", async () => {
  const sessions = new ScriptedSessions();
  await using bed = await restBed({ RequestTimeout: 500 }, { sessions: sessions.host() });
  await bed.deploy(Counter);
  bed.platform.runtime.services.get(Counter.id).replicate("synchronous");
  const count = () => bed.ask("POST", "/counters/a");
  const counted = (value: number) =>
    eventually(() => assert.deepEqual(bed.statesOf(Counter.root).map((state) => Object(state).value), [value]));
  assert.deepEqual(await count(), [200, { value: 1 }]);

  let write = Promise.withResolvers<void>();
  sessions.latency = () => write.promise;
  const waiting = Promise.all([count(), count(), count()]);
  await counted(4);
  assert.equal(bed.counted().requests, 1);
  write.resolve();
  assert.deepEqual((await waiting).map(([, { value }]) => value).sort(), [2, 3, 4]);

  write = Promise.withResolvers<void>();
  const late = count();
  await counted(5);
  await bed.advance(500);
  assert.equal((await late)[0], 504);
  write.resolve();
  assert.deepEqual(await count(), [200, { value: 6 }]);
});
