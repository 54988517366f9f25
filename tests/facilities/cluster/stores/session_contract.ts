// What every `SessionStore` must do. Ids, keys and owners are new in each case, so the cases can share one store.

import assert from "node:assert/strict";
import { MemorySessionStore } from "../../../../facilities/cluster/sessions/memory_session_store.ts";
import type { SessionChange, SessionStore } from "../../../../facilities/cluster/sessions/session_store.ts";
import * as fc from "fast-check";

let serial = 0;

/** Three owners, and a maker of ids and keys, that nothing has used. */
export function fresh() {
  const base = ++serial * 10;
  return { me: base, you: base + 1, third: base + 2, name: (text: string | number) => `${base}/${text}` };
}

export function change(id: string, version: number, more: Partial<SessionChange> = {}): SessionChange {
  return { id, version, body: `${id} at ${version}`, keys: [], formerKeys: [], absorbed: [], ...more };
}

export function stored(id: string, owner: number, version: number, body = `${id} at ${version}`) {
  return { id, owner, version, body };
}

export const byId = <T extends { id: string }>(all: readonly T[]) => all.toSorted((a, b) => a.id < b.id ? -1 : 1);
export const times = <T>(length: number, make: (i: number) => T) => Array.from({ length }, (_, i) => make(i));

/** An owner's sessions, as a sweep comes to them. */
export async function swept(store: SessionStore, owner: number) {
  if (!(await store.owners()).includes(owner)) return [];
  const all = [];
  let page: string | null = null;
  do {
    const { sessions, next } = await store.list(owner, page);
    all.push(...sessions);
    page = next;
  } while (page !== null);
  return byId(all);
}

type Case = (store: SessionStore, other: SessionStore, names: ReturnType<typeof fresh>) => Promise<void>;

const CASES: Record<string, Case> = {
  async "what is not there is not found"(store, _, { me, name }) {
    assert.deepEqual(await store.read([name("a")]), []);
    assert.equal(await store.find(name("k")), null);
    assert.deepEqual(await store.list(me, null), { sessions: [], next: null });
    assert.deepEqual(await store.transfer([{ id: name("a"), owner: me, version: 1 }], me + 1), []);
    assert.deepEqual([await store.write(me, []), await store.read([]), await store.transfer([], me)], [[], [], []]);
  },

  async "a session is created, changed and removed, with its keys"(store, other, { me, name }) {
    const [a, k1, k2, k3] = ["a", "k1", "k2", "k3"].map(name);
    const holders = async () => (await Promise.all([k1, k2, k3].map((key) => other.find(key)))).map((s) => s?.version);
    await store.write(me, [change(a, 1, { keys: [k1, k2] })]);
    assert.deepEqual(await other.read([a]), [stored(a, me, 1)]);
    await store.write(me, [change(a, 2, { keys: [k3, k2], formerKeys: [k1, k2] })]);
    assert.deepEqual(await holders(), [undefined, 2, 2]);
    await store.write(me, [change(a, 3, { keys: [k1], formerKeys: [k3, k2] })]);
    assert.deepEqual(await holders(), [3, undefined, undefined]);
    assert.deepEqual(await store.write(me, [change(a, 4, { body: null, formerKeys: [k1] })]), []);
    assert.deepEqual([await other.read([a]), await other.find(k1), await swept(other, me)], [[], null, []]);
  },

  async "only the owner writes, and the rest of a group goes ahead"(store, other, { me, you, name }) {
    const [a, b, c, key] = ["a", "b", "c", "k"].map(name);
    await other.write(you, [change(a, 1), change(b, 1)]);
    const group = [change(a, 2, { keys: [key] }), change(b, 2, { body: null }), change(c, 1)];
    assert.deepEqual((await store.write(me, group)).sort(), [a, b]);
    assert.deepEqual(await store.write(me, [change(a, 1)]), [a]);
    assert.deepEqual(byId(await store.read([a, b, c])), [stored(a, you, 1), stored(b, you, 1), stored(c, me, 1)]);
    assert.equal(await store.find(key), null);
  },

  async "only version 1 creates, and removing nothing succeeds"(store, _, { me, name }) {
    const [a, b] = ["a", "b"].map(name);
    assert.deepEqual(await store.write(me, [change(a, 2), change(b, 2, { body: null })]), [a]);
    assert.deepEqual(await store.read([a, b]), []);
  },

  async "a change that is no newer succeeds and does nothing"(store, _, { me, name }) {
    const [a, b, key] = ["a", "b", "k"].map(name);
    await store.write(me, [change(a, 1, { keys: [key] }), change(b, 1)]);
    await store.write(me, [change(a, 2, { keys: [key], formerKeys: [key] })]);
    for (const more of [{ body: "other" }, { body: null }, { absorbed: [b] }]) {
      for (const version of [1, 2]) {
        assert.deepEqual(await store.write(me, [change(a, version, { formerKeys: [key], ...more })]), []);
      }
    }
    assert.deepEqual(await store.find(key), stored(a, me, 2));
    assert.deepEqual(await swept(store, me), [stored(a, me, 2), stored(b, me, 1)]);
  },

  async "a merge takes keys over, unless it absorbs another's session"(store, other, { me, you, name }) {
    const [a, b, c, kb, kc] = ["a", "b", "c", "kb", "kc"].map(name);
    await store.write(me, [change(a, 1), change(b, 1, { keys: [kb, kc] })]);
    await other.write(you, [change(c, 1)]);
    const merge = change(a, 2, { keys: [kb], formerKeys: [kb, kc] });
    assert.deepEqual(await store.write(me, [{ ...merge, absorbed: [b, c] }]), [a]);
    assert.deepEqual(await other.find(kb), stored(b, me, 1));
    assert.deepEqual(await store.write(me, [{ ...merge, absorbed: [b, name("gone")] }]), []);
    assert.deepEqual([await other.find(kb), await other.find(kc)], [stored(a, me, 2), null]);
    assert.deepEqual(await swept(other, me), [stored(a, me, 2)]);
  },

  async "a key passes between two sessions of one group, in either order"(store, _, { me, name }) {
    for (const [from, to, key] of [["a", "b", "k"], ["d", "c", "l"]].map((names) => names.map(name))) {
      await store.write(me, [change(from, 1, { keys: [key] })]);
      await store.write(me, [change(from, 2, { body: null, formerKeys: [key] }), change(to, 1, { keys: [key] })]);
      assert.equal((await store.find(key))?.id, to);
    }
  },

  async "a key is reserved once, and again when it is free"(store, other, { me, you, name }) {
    const [a, b, c, key] = ["a", "b", "c", "k"].map(name);
    for (const _ of [1, 2]) assert.deepEqual(await store.reserve(key, stored(a, me, 1)), stored(a, me, 1));
    assert.deepEqual(await other.reserve(key, stored(b, you, 1)), stored(a, me, 1));
    assert.deepEqual([await swept(store, me), await store.read([b])], [[stored(a, me, 1)], []]);
    await store.write(me, [change(a, 2, { formerKeys: [key] })]);
    assert.deepEqual(await other.reserve(key, stored(c, you, 1)), stored(c, you, 1));
  },

  async "a transfer needs the owner and the version, and fences the old owner"(store, other, { me, you, name }) {
    const [a, b, c, key] = ["a", "b", "c", "k"].map(name);
    await store.write(me, [change(a, 1, { keys: [key] }), change(b, 1), change(c, 1)]);
    assert.deepEqual(await other.transfer([stored(a, me, 1), stored(b, me, 2), stored(c, you, 1)], you), [a]);
    assert.deepEqual(await store.write(me, [change(a, 2)]), [a]);
    assert.deepEqual(await store.find(key), stored(a, you, 2, `${a} at 1`));
    assert.deepEqual(await other.transfer([stored(a, you, 2)], you), [a]);
    assert.deepEqual(await swept(store, you), [stored(a, you, 3, `${a} at 1`)]);
    assert.deepEqual(await other.transfer([stored(a, you, 3)], 0), [a]);
    assert.deepEqual([await swept(store, you), (await swept(store, 0)).some(({ id }) => id === a)], [[], true]);
  },

  async "pages give each session once, even as they are taken"(store, other, { me, you, name }) {
    const ids = times(450, (i) => name(i % 2 === 0 ? `a-${i}` : `B_${i}`));
    await store.write(me, ids.map((id) => change(id, 1)));
    const taken = [];
    let page: string | null = null;
    do {
      const { sessions, next } = await other.list(me, page);
      taken.push(...await other.transfer(sessions, you));
      page = next;
    } while (page !== null);
    assert.deepEqual(taken.sort(), ids.sort());
    assert.deepEqual([(await swept(store, me)).length, (await swept(store, you)).length], [0, 450]);
  },

  async "any text, the longest names and the highest owner come back as they were"(store, other, { name }) {
    const owner = Number.MAX_SAFE_INTEGER;
    const ascii = String.fromCharCode(...times(95, (i) => i + 32));
    const bodies = ["", "\x1e", "NULL", `${ascii}\x01\r\n\té😀\x1e`, "\ufeffmark", "語".repeat(1_000_000)];
    const ids = bodies.map((_, i) => name(i + ascii).padEnd(255));
    assert.deepEqual(await store.write(owner, ids.map((id, i) => change(id, 1, { body: bodies[i], keys: [id] }))), []);
    for (const [i, id] of ids.entries()) assert.deepEqual(await other.find(id), stored(id, owner, 1, bodies[i]));
    assert.deepEqual((await other.transfer(await swept(other, owner), owner - 1)).sort(), ids);
    assert.equal((await other.read(ids)).length, ids.length);
  },

  async "of two who reserve a key at once, one gets it and both are told which"(store, other, { me, you, name }) {
    await Promise.all(times(15, async (i) => {
      const [mine, yours] = [stored(name(`a${i}`), me, 1), stored(name(`b${i}`), you, 1)];
      const told = await Promise.all([store.reserve(name(i), mine), other.reserve(name(i), yours)]);
      assert.deepEqual(told[0], told[1]);
      assert.deepEqual(await store.read([mine.id, yours.id]), [told[0]]);
    }));
  },

  async "of a write and two transfers at once, one wins each session"(store, other, { me, you, third, name }) {
    const claims = times(30, (i) => stored(name(i), me, 1));
    await store.write(me, claims.map(({ id }) => change(id, 1)));
    const [yours, refused, thirds] = await Promise.all([
      other.transfer(claims.toReversed(), you),
      store.write(me, claims.map(({ id }) => change(id, 2))),
      store.transfer(claims, third),
    ]);
    for (const { id, owner, version } of await store.read(claims.map(({ id }) => id))) {
      const won = [!refused.includes(id) && me, yours.includes(id) && you, thirds.includes(id) && third];
      assert.deepEqual([won.filter(Boolean), version], [[owner], 2]);
    }
  },

  async "a merge and a transfer of what it absorbs never both succeed"(store, other, { me, you, name }) {
    await Promise.all(times(10, async (i) => {
      const [a, b, key] = [`a${i}`, `b${i}`, `k${i}`].map(name);
      await store.write(me, [change(a, 1), change(b, 1, { keys: [key] })]);
      const [refused, moved, found] = await Promise.all([
        store.write(me, [change(a, 2, { keys: [key], formerKeys: [key], absorbed: [b] })]),
        times(i % 5, () => 0).reduce((wait) => wait.then(() => other.read([b])), other.read([b]))
          .then(() => other.transfer([stored(b, me, 1)], you)),
        other.find(key),
      ]);
      assert.notEqual(found, null);
      assert.equal(refused.length, moved.length);
      const left = moved.length === 0 ? [stored(a, me, 2)] : [stored(a, me, 1), stored(b, you, 2, `${b} at 1`)];
      assert.deepEqual([byId(await other.read([a, b])), await other.find(key)], [left, left.at(-1)]);
    }));
  },

  async "seeded calls give what the memory store gives"(store, other, { me, name }) {
    const model = new MemorySessionStore();
    const ids: string[] = [];
    const keysOf = (id: string) => [...model.keys].filter(([, holder]) => holder === id).map(([key]) => key);
    const draws = await fc.sample(fc.noBias(fc.array(fc.nat(9999), { minLength: 7, maxLength: 7 })), {
      seed: 7,
      numRuns: 300,
    });
    for (const [step, [kind, pick, second, who, skew, k, shape]] of draws.entries()) {
      const both = async (call: (store: SessionStore) => Promise<unknown>) =>
        assert.deepEqual(await call(step % 3 === 0 ? other : store), await call(model), `step ${step}`);
      const live = [...model.sessions.values()];
      const [key, newId, some] = [name(`k${k % 8}`), name(step), live[pick % live.length]];
      const free = model.keys.has(key) ? [] : [key];
      const owner = who % 5 === 0 || some === undefined ? me + who % 2 : some.owner;
      ids.push(newId);
      if (some === undefined || kind % 8 === 0) await both((s) => s.write(owner, [change(newId, 1, { keys: free })]));
      else if (kind % 8 === 1) await both((s) => s.reserve(key, stored(newId, owner, 1)));
      else if (kind % 8 === 2) {
        const claim = { id: some.id, owner, version: some.version + (skew % 4 === 0 ? 1 : 0) };
        await both((s) => s.transfer([claim], me + shape % 2));
      } else {
        const absorbed = kind % 8 === 3 ? [live[second % live.length].id].filter((id) => id !== some.id) : [];
        const formerKeys = [some.id, ...absorbed].flatMap(keysOf);
        const keys = [...formerKeys.slice(shape % 2), ...free];
        const next = change(some.id, some.version + (skew % 5 === 0 ? 0 : 1), { keys, formerKeys, absorbed });
        await both((s) => s.write(owner, [shape % 7 === 0 ? { ...next, body: null, keys: [] } : next]));
      }
      await both((s) => s.find(name(`k${second % 8}`)));
      if (step % 20 === 19) { for (const each of [me, me + 1]) await both((s) => swept(s, each)); }
    }
    assert.deepEqual(byId(await store.read(ids)), byId(await model.read(ids)));
  },
};

/** `other` is a second client of the same sessions, where the back end allows one. */
export async function sessionContract(t: Deno.TestContext, store: SessionStore, other = store): Promise<void> {
  for (const [name, run] of Object.entries(CASES)) await t.step(name, () => run(store, other, fresh()));
}
