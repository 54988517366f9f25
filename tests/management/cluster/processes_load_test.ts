import assert from "node:assert/strict";
import { ADMIN_PASSWORD, ProcessCluster } from "../../support/cluster_processes.ts";
import { eventually } from "../../support/eventually.ts";
import { test } from "../../support/permitted.ts";
import { PRELUDE } from "../units/unit_bed.ts";

/** Its tree holds a null activity, which keeps the service draining. */
const UNIT = `${PRELUDE}export const S = c.defineService({ root: c.defineSbb({ id: id("Slow"), on: [
  c.initial(c.ServiceStarted, { by: "activity" }, (sbb) => void sbb.createActivity().attach()),
] }) });`;

test("one real node manages the others", async () => {
  await using cluster = await ProcessCluster.start({ nodes: [101, 102] });
  const { client: api, url } = cluster.node(101);
  await cluster.add(109, { args: ["-q"] });
  await eventually(async () => {
    const { items } = await api.getCluster();
    assert.deepEqual(items.map(({ node, standing, state }) => [node, standing, state]), [
      [101, "member", "running"],
      [102, "member", "running"],
      [109, "member", null],
    ]);
  });

  const args = ["task", "-q", "stats", "-m", "Transactions", "-nodes", "101,102", "-t", "1", "-C", "-T", "-q"];
  const env = { CERATOPS_URL: url, CERATOPS_ADMIN_PASSWORD: ADMIN_PASSWORD };
  const { stdout } = await new Deno.Command(Deno.execPath(), { args, env }).output();
  assert.match(new TextDecoder().decode(stdout), /^node,.*\n101,.*\n102,.*\nall,/);

  await api.installUnit({ url: "slow.ts", fileName: "slow.ts" }, UNIT);
  await api.switchServices({ activate: ["Slow"], nodes: [102] });
  await eventually(async () => assert.equal((await api.findSbbEntities({ service: "Slow" })).items[0].node, 102));
  await api.switchServices({ deactivate: ["Slow"] });
  await assert.rejects(api.uninstallUnit({ unit: "slow.ts" }), {
    message: /^On node 102: service Slow 1.0 is stopping/,
  });
  await api.cascadeUninstall({ type: "unit", id: "slow.ts", force: true });
  assert.deepEqual(await api.listPending(), { items: [] });
  assert.equal((await api.findActivities({ kind: "null", nodes: [102] })).total, 0);

  await api.stopSlee({ nodes: [102], reassignTo: ["any"] });
  await api.waitOnState({ state: "stopped", nodes: [102], timeout: 10 });
  await api.shutdown({ nodes: [102, 109] });
  await eventually(async () => assert.deepEqual((await api.getCluster()).items.map(({ node }) => node), [101]));
  assert.deepEqual(await api.listAlarms(), { items: [] });
});
