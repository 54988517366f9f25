import assert from "node:assert/strict";
import { ScriptedProfiles } from "../../support/scripted_stores.ts";
import { fail, Stage } from "../../support/stage.ts";

function resource(log: string[], commit = () => Promise.resolve(), name = "the ledger") {
  return { name, commit: () => (log.push("commit"), commit()), rollback: () => void log.push("rollback") };
}

Deno.test("a transaction commits, and sends, only once its last resource has", async () => {
  await using stage = await Stage.start();
  const ledger = resource(stage.sent, () => stage.bed.sleep(10));
  const job = await stage.begin(({ state, uses: { wire } }) => {
    wire.invocation.join(ledger);
    wire.invocation.join(ledger);
    wire.send(`sent ${++state.count}`);
  });
  assert.deepEqual([job.outcome, stage.sent], ["running", ["commit"]]);
  await stage.bed.advance(10);
  assert.deepEqual([job.outcome, stage.sent], ["committed", ["commit", "sent 1"]]);
});

Deno.test("a last resource that fails rolls the state back, and a handler that throws rolls it back", async () => {
  await using stage = await Stage.start();
  await stage.run(() => {});
  const log: string[] = [];
  const refused = await stage.outcomeOf(({ state, uses }) => {
    state.count++;
    uses.wire.invocation.join(resource(log, () => Promise.reject(new Error("no"))));
  });
  const thrown = await stage.outcomeOf(({ uses }) => (uses.wire.invocation.join(resource(log)), fail()));
  assert.deepEqual([refused, thrown, log], ["storage", "exception", ["commit", "rollback", "rollback"]]);
  assert.equal(await stage.run(({ state }) => state.count), 0);
});

Deno.test("a second last resource is refused, and so is one beside a write to stored profiles", async () => {
  await using stage = await Stage.start({ profileStore: new ScriptedProfiles() });
  const log: string[] = [];
  const two = await stage.begin(({ uses: { wire } }) => {
    wire.invocation.join(resource(log));
    wire.invocation.join(resource(log, undefined, "the stock"));
  });
  const both = await stage.begin(({ uses }) => (uses.wire.invocation.join(resource(log)), uses.rows.create("ann")));
  assert.match(String(two.error), /the stock join the transaction: the ledger has/);
  assert.match(String(both.error), /cannot write both to profiles and to the ledger/);
  assert.deepEqual(log, ["rollback", "rollback"]);
});
