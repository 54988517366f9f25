import assert from "node:assert/strict";
import { once } from "node:events";
import { test } from "../support/permitted.ts";
import { startPostgres } from "../support/postgres.ts";
import { Instance } from "../support/restricted_host.ts";
import { patience, webPhone } from "./peers/jssip.ts";

const DOMAIN = "calls.example.com";
const uriOf = (user: string) => `sip:${user}@${DOMAIN}`;

test("two instances on an imitation of a host like Deno Deploy", async (t) => {
  await using server = await startPostgres();
  const database = await server.newDatabase();
  await using first = new Instance(database);
  await using second = new Instance(database);
  await Promise.all([first.ready(), second.ready()]);

  await t.step("each takes an id, and starts with no alarm", async () => {
    const health = await Promise.all([first, second].map(async ({ url }) => (await fetch(`${url}/health`)).json()));
    assert.deepEqual(health.map(({ node }) => node).sort(), [101, 102]);
    assert.deepEqual((await first.client.listAlarms({})).items, []);
  });

  await first.client.updateAdaptorEntity({ entity: "sip", properties: { Domains: [DOMAIN] } });
  for (const user of ["alice", "bob"]) {
    const made = await first.console("createprofile", "Subscribers", `${user}@${DOMAIN}`, "Password", `${user}'s own`);
    assert.equal(made.code, 0, made.stderr);
  }
  assert.equal((await second.console("activateservice", "B2BUA")).code, 0);

  await t.step("a peer is not trusted for coming from loopback", async () => {
    await assert.rejects(webPhone([first.sipUrl], uriOf("alice")), /Authentication Error/);
  });

  using alice = await webPhone([first.sipUrl, second.sipUrl], uriOf("alice"), "alice's own");
  using bob = await webPhone([second.sipUrl], uriOf("bob"), "bob's own");
  // A binding reaches the other instance a moment after its 200, and a management request waits for it.
  for (const { client } of [first, second]) await client.listProfiles({ table: "Registrations" });
  // Each call is carried by the instance of its caller.
  const [aliceOut, bobIn] = await alice.call(bob);
  const [bobOut, aliceIn] = await bob.call(alice);
  const [bobSilent, aliceSilent] = await bob.call(alice);
  assert.notEqual(aliceOut.id.slice(0, 20), bobIn.id.slice(0, 20), "the B2BUA gives each leg a Call-ID of its own");
  const back = once(alice.agent, "registered", patience());

  await t.step("SIGINT ends an instance before the host would kill it", async () => {
    const kill = setTimeout(() => first.signal("SIGKILL"), 5000);
    assert.equal(await first.stop("SIGINT").finally(() => clearTimeout(kill)), 0);
    assert.doesNotMatch(first.stderr, /severe|warning/i);
  });

  await t.step("its calls go on once the phone has reconnected to the other", async () => {
    await back;
    // The phone that stayed speaks first in one call, and the one that came back in the other.
    for (const [holder, other] of [[bobIn, aliceOut], [aliceIn, bobOut]]) {
      const held = once(other, "hold", patience());
      await Promise.all([held, new Promise<void>((resolve) => holder.hold({}, resolve))]);
    }
    for (const [near, far] of [[aliceOut, bobIn], [bobOut, aliceIn], [aliceSilent, bobSilent]]) {
      const ended = once(near, "ended", patience());
      far.terminate();
      const [{ originator, cause }] = await ended;
      assert.deepEqual([originator, cause], ["remote", "Terminated"]);
    }
    const listed = await second.console("listprofiles", "Registrations");
    assert.match(listed.stdout, /alice@calls.example.com\s+bob@calls.example.com/);
  });
});
