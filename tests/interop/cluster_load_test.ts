import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { eventually } from "../support/eventually.ts";
import { interopTest } from "../support/programs.ts";
import { underHeldCalls, underNewCalls } from "./cluster/loads.ts";
import { inLanes } from "./cluster/pacing.ts";
import { pauseUnderCalls, wiretap } from "./cluster/pause.ts";
import { NODES, Site, SITE_NEEDS } from "./cluster/site.ts";
import { finishAnyhow, killUnderCalls } from "./cluster/takeover.ts";

interopTest("three nodes on PostgreSQL behind Kamailio lose no call", SITE_NEEDS, async (t) => {
  await using site = await Site.open({ kamailio: wiretap });
  const { cluster } = site;

  await site.step(t, "when one is killed under 1,000 calls", () => killUnderCalls(site));

  await site.step(t, "when one is paused past its lease, and it then commits and sends nothing", () => {
    return pauseUnderCalls(site);
  });

  await site.step(t, "when their connections to the database are killed", async () => {
    const calls = await underNewCalls(site, async () => {
      for (let round = 0; round < 4; round++) {
        await eventually(async () => assert.ok(await cluster.server.killBackends() >= NODES.length));
        await sleep(400);
      }
    });
    await site.recordedOnce(calls);
  });

  await site.step(t, "when the database crashes, and is back after their leases have run out", async () => {
    const calls = await underHeldCalls(site, async () => {
      await cluster.server.stop("immediate");
      for (const node of site.nodes) await site.alarmed(node, ["cluster.degraded"]);
      await sleep(2500);
      await cluster.server.start();
      for (const node of site.nodes) await site.alarmed(node, []);
    });
    await site.recordedOnce(calls);
  });

  await site.step(t, "when each is restarted in turn, and no new call fails", async () => {
    const held = await site.calls(150);
    const calls = await underNewCalls(site, async () => {
      for (const id of NODES) {
        assert.equal(await cluster.node(id).stop(), 0);
        assert.doesNotMatch(cluster.node(id).stderr.split(/Stopping/i).at(-1)!, /SEVERE/);
        await cluster.again(id);
      }
    });
    await inLanes(held, finishAnyhow);
    await site.recordedOnce([...held, ...calls]);
  });

  for (const [how, signal, status] of [["stopped", "SIGTERM", 0], ["killed", "SIGKILL", null]] as const) {
    await site.step(t, `when all are ${how} and started again, and the callee is still registered`, async () => {
      const calls = await site.calls(150);
      assert.deepEqual(await Promise.all(site.nodes.map((node) => node.stop(signal))), NODES.map(() => status));
      await Promise.all(NODES.map((id) => cluster.again(id)));
      await site.phones.query();
      await inLanes(calls, finishAnyhow);
      await site.balanced();
      await site.recordedOnce(calls);
    });
  }
});
