import assert from "node:assert/strict";
import { Subprocess } from "../support/node_process.ts";
import { interopTest } from "../support/programs.ts";

interopTest("the sip suite carries SIPp's calls through Kamailio, Proxy and B2BUA", ["sipp", "kamailio"], async () => {
  await using bench = new Subprocess(["bench", "sip", "--rate", "200", "--warm-up", "1", "--duration", "1"]);
  await bench.printed(/ {2}Proxy: 200 calls a second/);
  await bench.printed(/ {2}B2BUA: 200 calls a second/);
  const code = await bench.finished();
  assert.equal(bench.stderr, "");
  for (const service of ["Proxy", "B2BUA"]) {
    assert.match(bench.stdout, new RegExp(`${service}: failed calls +0 +0 +- +at most 0 +met`));
    assert.match(bench.stdout, new RegExp(`${service}: CPU µs for each call +[1-9]`));
  }
  assert.equal(code, bench.stdout.includes("MISSED") ? 1 : 0);
});

interopTest("the statistics suite measures scrapes and counting under SIPp's calls", ["sipp"], async () => {
  await using bench = new Subprocess(["bench", "statistics", "--rate", "200", "--warm-up", "1", "--duration", "3"]);
  const code = await bench.finished();
  assert.equal(bench.stderr, "");
  assert.match(bench.stdout, /series in a scrape +[1-9]/);
  assert.match(bench.stdout, /both with the margin, % of baseline +\d.* at most 3/);
  assert.equal(code, bench.stdout.includes("MISSED") ? 1 : 0);
});

interopTest("the rest suite loads Counter and a Hono route with wrk", ["wrk"], async () => {
  await using bench = new Subprocess(["bench", "rest", "--duration", "1"]);
  const code = await bench.finished();
  assert.equal(bench.stderr, "");
  assert.match(bench.stdout, /Requests a second +[1-9][\d,]* +[1-9][\d,]* .* at least 0.6 times/);
  assert.match(bench.stdout, /Failed requests +0 +0 +- +at most 0 +met/);
  assert.equal(code, bench.stdout.includes("MISSED") ? 1 : 0);
});
