// Call records on a real node, as the first start leaves it.

import assert from "node:assert/strict";
import { runConsole, startManagedNode } from "../../scripts/console/console_process.ts";
import { runCommand, Subprocess } from "../../support/node_process.ts";
import { test } from "../../support/permitted.ts";
import { filedRecords } from "./ledger.ts";

test("calls are filed from the first start, go on without the CDR adaptor, and are filed at a stop", async () => {
  await using node = await startManagedNode(["--drain-timeout", "1"]);
  const call = ["call", "--sip-port", `${node.sipPort}`];
  const run = async (stdin: string) => assert.equal((await runConsole([], { env: node.env, stdin })).code, 0);
  const place = async (from: string) => assert.equal((await runCommand([...call, "--from", from])).code, 0);
  const hold = async (from: string) => {
    const caller = new Subprocess([...call, "--from", from, "--to", `${from}-callee`, "--hold", "60"]);
    await caller.printed(/ACK[^]*ACK/);
    return caller;
  };

  await place("first");
  await run("deactivateraentity cdr");
  await place("unbilled");
  await run("activateraentity cdr");
  await using _proxied = await hold("proxied");
  await run("activateservice B2BUA");
  await place("second");
  await using _relayed = await hold("relayed");
  assert.equal(await node.stop(), 0);

  const records = await filedRecords(node.dataDir);
  assert.deepEqual(records.map((each) => [each.caller, each.service, each.status, each.end_cause]).sort(), [
    ["sip:first@localhost", "Proxy", 200, "CALLER"],
    ["sip:proxied@localhost", "Proxy", 200, "INTERRUPTED"],
    ["sip:relayed@localhost", "B2BUA", 200, "INTERRUPTED"],
    ["sip:second@localhost", "B2BUA", 200, "CALLER"],
  ]);
});
