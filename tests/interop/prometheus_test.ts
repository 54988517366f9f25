import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { createClient } from "../../management/client/client.ts";
import { readConsoleToken } from "../../management/security/console_token.ts";
import { runCommand, startNodeProcess } from "../support/node_process.ts";
import { findProgram, interopTest } from "../support/programs.ts";

interopTest("promtool finds no fault in the metrics of a node that has carried a call", ["promtool"], async () => {
  await using node = await startNodeProcess();
  const { token } = readConsoleToken(node.dataDir)!;
  const client = createClient({ url: node.url, token });
  await client.createNamespace({ name: "lab" });
  await client.createUsageSet({ type: "resourceadaptorentity", source: "sip", name: 'a "b" \\ é' });
  const call = await runCommand(["call", "--sip-port", `${node.sipPort}`]);
  assert.equal(call.code, 0, call.stderr);
  const metrics = await (await fetch(`${node.url}/metrics`, { headers: { Authorization: `Bearer ${token}` } })).text();
  assert.match(metrics, /^ceratops_events_processing_seconds_count\{entity="sip",.*\} [1-9]/m);
  const series = metrics.trimEnd().split("\n").filter((line) => !line.startsWith("#")).map((line) =>
    line.replace(/ \S+$/, "")
  );
  assert.equal(new Set(series).size, series.length);

  const check = (input: string) =>
    spawnSync(findProgram("promtool")!, ["check", "metrics"], { input, encoding: "utf8" });
  const { status, stdout, stderr } = check(metrics);
  assert.deepEqual([status, stdout + stderr], [0, ""]);
  assert.notEqual(check(metrics.replaceAll("_total", "")).status, 0);
});
