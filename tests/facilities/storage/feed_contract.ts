import assert from "node:assert/strict";
import type { SharedStore } from "../../../facilities/storage/shared_store.ts";
import { create, profilesOf, put, revision } from "./store_contract.ts";

/** What the stores of these tests keep of their feeds. */
export const FEED_LENGTH = 50;

const START = { position: 0, id: "" };
const entry = (id: string, base: number, claims: string[] = []) => ({
  id,
  text: JSON.stringify(`${id}\0\ud800`),
  base,
  guards: claims,
  touches: claims,
});
const nothing = { changes: [] };

/** What every shared store does, by name. Each is given two ways to one empty store. */
export const FEED_CONTRACT: Record<string, (one: SharedStore, other: SharedStore) => Promise<void>> = {
  async "takes any text as a name, a key or a claim, and keeps those apart that differ"(one, other) {
    const texts = ["\0", "\x01", "\x010000", "\ud800", "\udc00\ud800", "\ufffd", "\\u0000", "😀"];
    for (const text of texts) {
      const changes = [create(text), ...texts.map((name) => put(text, name, { text }))];
      assert.ok(await one.append({ changes }, entry("e", 0, [text])));
      await one.write([{ op: "record", kind: text, key: text, value: text }]);
    }
    for (const text of texts) {
      assert.deepEqual(await profilesOf(other, text), new Map(texts.map((name) => [name, { text }])));
      assert.deepEqual(await other.listRecords(text), [{ key: text, value: text }]);
    }
  },

  async "refuses a write whose guard a later entry has touched, and no other"(one, other) {
    await one.write([create("T")]);
    assert.ok(await one.append({ changes: [put("T", "a", { by: 1 })] }, entry("first", 0, ["a"])));
    const outcomes = await Promise.all([
      other.append({ changes: [put("T", "a", { by: 2 })] }, entry("late", 0, ["a"])),
      other.append({ changes: [put("T", "b", { by: 2 })] }, entry("apart", 0, ["b"])),
      other.append({ changes: [put("T", "b", { by: 3 })] }, entry("in its group", 0, ["b"])),
      other.append(nothing, entry("informed", 1, ["a"])),
      other.append(nothing, entry("from the future", 99)),
    ]);
    assert.deepEqual(outcomes, [false, true, false, true, false]);
    assert.deepEqual(await profilesOf(one, "T"), new Map([["a", { by: 1 }], ["b", { by: 2 }]]));
    await assert.rejects(one.append({ changes: [create("T")] }, entry("refused", 3)), { code: "conflict" });
    assert.deepEqual(
      await one.readFeed(START),
      ["first", "apart", "informed"].map((id, at) => ({ position: at + 1, id, text: entry(id, 0).text })),
    );
  },

  async "never shows an entry before those that precede it"(one, other) {
    const writers = [one, other].map(async (store, n) => {
      for (let i = 0; i < FEED_LENGTH / 2; i++) await store.append(nothing, entry(`${n}.${i}`, 0));
    });
    for (let last = START; last.position < FEED_LENGTH;) {
      for (const each of (await other.readFeed(last))!) {
        assert.equal(each.position, last.position + 1);
        last = each;
      }
    }
    await Promise.all(writers);
  },

  async "tells a reader or a writer that has fallen behind the feed, and gives it a snapshot"(one, other) {
    await one.append({ revision: revision(1), changes: [create("T")] }, entry("0", 0));
    assert.equal(await other.readFeed({ position: 1, id: "lost in a failover" }), null);
    for (let i = 1; i <= 2 * FEED_LENGTH; i++) await one.append(nothing, entry(`${i}`, i));
    assert.deepEqual([await other.readFeed(START), await other.append(nothing, entry("late", 0))], [null, false]);
    const snapshot = await other.snapshot();
    const tables = await other.listTables();
    assert.deepEqual(snapshot, { position: 101, id: "100", revision: revision(1), tables });
    assert.deepEqual(await other.readFeed(snapshot), []);
  },
};
