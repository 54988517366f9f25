import assert from "node:assert/strict";
import type { MembershipStore } from "../../../../facilities/cluster/membership/membership_store.ts";

export const applicant = (id: number) => ({ id, address: `[::1]:${id}`, quorum: false, lease: 2000 });

/** What every `MembershipStore` must do. The two are clients of one empty cluster, and each step builds on the last. */
export async function membershipContract(t: Deno.TestContext, store: MembershipStore, other = store): Promise<void> {
  const voter = { id: 9, address: null, quorum: true, lease: 750.5 };
  const [first, second] = [{ ...applicant(102), epoch: 1, beat: 0 }, { ...voter, epoch: 2, beat: 0 }];

  await t.step("members get rising epochs, and are listed by id", async () => {
    assert.deepEqual(await store.read(), { members: [], newest: 0 });
    assert.deepEqual([await store.join(applicant(102)), await other.join(voter)], [first, second]);
    assert.deepEqual(await store.read(), { members: [second, first], newest: 2 });
  });

  await t.step("an id that is taken is refused", async () => {
    assert.equal(await other.join(applicant(9)), null);
    assert.deepEqual((await store.read()).members, [second, first]);
  });

  await t.step("a renewal raises one beat", async () => {
    const roster = { members: [second, { ...first, beat: 1 }], newest: 2 };
    assert.deepEqual([await store.renew(1), await other.read(), await other.renew(77)], [roster, roster, roster]);
  });

  await t.step("a member is removed only at the beat that was seen, and its epoch never returns", async () => {
    await other.remove(1, 0);
    assert.equal((await store.read()).members.length, 2);
    await other.remove(1, 1);
    assert.deepEqual(await store.renew(1), { members: [second], newest: 2 });
    for (const _ of [1, 2]) await store.remove(2);
    assert.deepEqual(await store.read(), { members: [], newest: 2 });
    assert.equal((await store.join(applicant(102)))?.epoch, 3);
  });

  await t.step("of two that join with one id at once, one gets in", async () => {
    for (let id = 200; id < 220; id++) {
      const joined = await Promise.all([store.join(applicant(id)), other.join(applicant(id))]);
      const { members } = await store.read();
      assert.deepEqual(joined.filter(Boolean), members.filter((each) => each.id === id));
      assert.equal(joined.filter(Boolean).length, 1);
    }
  });

  await t.step("a member that renews as it is expelled is told the truth", async () => {
    for (let id = 300; id < 360; id++) {
      const { epoch } = (await store.join(applicant(id)))!;
      const [, told] = await Promise.all([other.remove(epoch, 0), store.renew(epoch)]);
      assert.deepEqual(told, await other.read());
    }
  });
}
