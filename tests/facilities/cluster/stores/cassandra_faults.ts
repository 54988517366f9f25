// Fails the Nth statement of each call on Cassandra, for every N, and looks at what another node then finds.

import assert from "node:assert/strict";
import { CeratopsError } from "../../../../actors/errors.ts";
import { CassandraSessionStore } from "../../../../facilities/cluster/sessions/cassandra/cassandra_session_store.ts";
import { MemorySessionStore } from "../../../../facilities/cluster/sessions/memory_session_store.ts";
import type { SessionStore } from "../../../../facilities/cluster/sessions/session_store.ts";
import type { Cql } from "../../../../facilities/storage/cassandra/client.ts";
import { byId, change, fresh, stored, swept } from "./session_contract.ts";

/** Passes statements on to the real server, but holds the Nth back until `land`, and tells its caller that it timed out. */
class Fault implements Cql {
  left = Infinity;
  /** Whether the node dies at the fault, so that no later statement is sent. */
  fatal = false;
  land: (() => Promise<unknown>) | null = null;

  constructor(private readonly real: Cql) {}

  run<Row>(text: string, values: readonly unknown[], serial?: boolean) {
    return this.#pass(() => this.real.run<Row>(text, values, serial));
  }

  batch(text: string, rows: readonly (readonly unknown[])[]) {
    return this.#pass(() => this.real.batch(text, rows));
  }

  async close() {}

  #pass<T>(send: () => Promise<T>): Promise<T> {
    if (--this.left === 0) this.land = send;
    const fails = this.left === 0 || (this.left < 0 && this.fatal);
    return fails ? Promise.reject(new CeratopsError("overloaded", "timed out")) : send();
  }
}

type Names = ReturnType<typeof fresh>;

/** Each begins with the sessions a, b and c, which have the keys ka, kb and kc. */
const CALLS: Record<string, (store: SessionStore, names: Names) => Promise<unknown>> = {
  create: (store, { me, name }) => store.write(me, [change(name("d"), 1, { keys: [name("kd")] })]),
  update: (store, { me, name }) =>
    store.write(me, [change(name("a"), 2, { keys: [name("kd")], formerKeys: [name("ka")] })]),
  remove: (store, { me, name }) => store.write(me, [change(name("a"), 2, { body: null, formerKeys: [name("ka")] })]),
  reserve: (store, { me, name }) => store.reserve(name("kd"), stored(name("d"), me, 1)),
  transfer: (store, { me, you, name }) => store.transfer([stored(name("a"), me, 1)], you),
  merge: (store, names) => merge(store, names, "a", 2, { keys: ["kb", "kd"].map(names.name) }),
  "merge into a new session": (store, names) => merge(store, names, "d", 1, { keys: [names.name("kb")] }),
  "merge that removes": (store, names) => merge(store, names, "a", 2, { body: null }),
};

function merge(store: SessionStore, { me, name }: Names, heir: string, version: number, more: object) {
  const formerKeys = [...heir === "a" ? ["ka"] : [], "kb", "kc"].map(name);
  return store.write(me, [change(name(heir), version, { formerKeys, absorbed: ["b", "c"].map(name), ...more })]);
}

async function stateOf(store: SessionStore, { me, you, third, name }: Names) {
  const found = await Promise.all(["ka", "kb", "kc", "kd"].map((key) => store.find(name(key))));
  const listed = await Promise.all([me, you, third].map((owner) => swept(store, owner)));
  return { found, listed, read: byId(await store.read(["a", "b", "c", "d", "e"].map(name))) };
}

/** Returns false if the call has fewer statements than `n`. */
async function trial(real: Cql, call: typeof CALLS[string], n: number, ending: string): Promise<boolean> {
  const names = fresh();
  const { me, third, name } = names;
  const fault = new Fault(real);
  const [store, other] = [new CassandraSessionStore(fault), new CassandraSessionStore(new Fault(real))];
  const [before, after] = [new MemorySessionStore(), new MemorySessionStore()];
  const first = ["a", "b", "c"].map((id) => change(name(id), 1, { keys: [name(`k${id}`)] }));
  for (const each of [store, before, after]) await each.write(me, first);
  await call(after, names);

  Object.assign(fault, { left: n, fatal: ending !== "tries again" });
  const resolved = await call(store, names).then(() => true, () => false);
  await store.close();
  if (fault.land === null) return false;
  if (ending === "tries again") await call(store, names);
  if (ending === "dies after it lands") await fault.land();

  const possible = resolved || ending === "tries again" ? [after] : [before, after];
  const seen = await stateOf(other, names);
  const states = await Promise.all(possible.map((model) => stateOf(model, names)));
  const model = possible[states.findIndex((state) => JSON.stringify(state) === JSON.stringify(seen))];
  assert.ok(model, `statement ${n} left ${JSON.stringify(seen)}`);

  // Another node takes all that there is and wants the new key, and only then does the lost statement arrive.
  for (const each of [other, model]) {
    assert.equal((await each.transfer(seen.read, third)).length, seen.read.length);
    if (call === CALLS.reserve) await each.reserve(name("kd"), stored(name("e"), third, 1));
  }
  await fault.land();
  // Nothing forbids the first write of a session that nobody knows of. It must then be whole.
  if (call === CALLS.create && (await other.read([name("d")]))[0]?.owner === me) await call(model, names);
  assert.deepEqual(await stateOf(other, names), await stateOf(model, names), `statement ${n}`);
  await Promise.all([store.close(), other.close()]);
  return true;
}

export async function faultSweep(t: Deno.TestContext, real: Cql): Promise<void> {
  for (const [title, call] of Object.entries(CALLS)) {
    await t.step(`"${title}" is all or nothing, whichever statement fails`, async () => {
      await Promise.all(["dies", "dies after it lands", "tries again"].map(async (ending) => {
        let n = 1;
        while (await trial(real, call, n, ending)) n++;
        assert.ok(n > 2);
      }));
    });
  }

  await t.step("a write that failed does not land after a later one, nor a transfer after a read", async () => {
    const { me, you, name } = fresh();
    const fault = new Fault(real);
    const store = new CassandraSessionStore(fault);
    const [a, b] = ["a", "b"].map(name);
    await store.write(me, [change(a, 1), change(b, 1)]);
    const pairs = [
      [1, () => store.write(me, [change(a, 2)]), () => store.write(me, [change(b, 2)])],
      [3, () => store.transfer([stored(b, me, 2)], you), () => store.read([b])],
    ] as const;
    for (const [left, failing, later] of pairs) {
      fault.left = left;
      await assert.rejects(failing);
      await later();
      const seen = await store.read([a, b]);
      await fault.land!();
      assert.deepEqual(await store.read([a, b]), seen);
    }
    await store.close();
  });
}
