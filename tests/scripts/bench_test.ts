import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { readBenchFlags, STANDARD } from "../../scripts/bench/bench_flags.ts";
import { cpuSeconds, membersOf, residentBytes } from "../../scripts/bench/process_usage.ts";
import { isMissed, tableOf } from "../../scripts/bench/report.ts";
import { completedAt, samplesOf } from "../../scripts/bench/sip/sipp.ts";
import { Workspace } from "../../scripts/bench/workspace.ts";
import { runCommand, Subprocess } from "../support/node_process.ts";
import { test } from "../support/permitted.ts";
import { tempDir } from "../support/temp_dir.ts";

const SUITES = ["sip", "kernel", "start"].map((name) => ({ name, summary: "" }));

Deno.test("bench runs every suite unless some are named, before or after the flags", () => {
  assert.deepEqual(readBenchFlags([], SUITES), { suites: SUITES, options: STANDARD });
  assert.deepEqual(readBenchFlags(["start", "--rate", "9", "sip", "--warm-up=2", "start"], SUITES), {
    suites: [SUITES[2], SUITES[0]],
    options: { ...STANDARD, rate: 9, warmUp: 2 },
  });
  assert.throws(() => readBenchFlags(["sipp"], SUITES), /no suite "sipp". The suites are: sip, kernel, start$/);
  assert.throws(() => readBenchFlags(["--rate", "sip"], SUITES), /--rate must be a whole number/);
});

Deno.test("a table shows the ratio, the target and the verdict of each row", () => {
  const table = tableOf("Peer", [
    { name: "Time", figure: 310, peer: 100, target: { of: "ratio", bound: "at most", value: 3 } },
    { name: "Pace", figure: 1500, target: { of: "figure", bound: "at least", value: 1500 } },
    { name: "Lost", figure: 0, peer: 0 },
  ]);
  assert.deepEqual(table, [
    "        Ceratops  Peer  Ratio  Target",
    "  Time       310   100    3.1  at most 3 times  MISSED",
    "  Pace     1,500     -      -  at least 1,500   met",
    "  Lost         0     0      -",
  ]);
});

Deno.test("what could not be measured misses its target", () => {
  for (const bound of ["at most", "at least"] as const) {
    for (const bad of [NaN, Infinity]) {
      assert.ok(isMissed({ name: "", figure: bad, target: { of: "figure", bound, value: 1 } }));
      assert.ok(isMissed({ name: "", figure: 1, peer: bad, target: { of: "ratio", bound, value: 1 } }));
    }
    assert.ok(isMissed({ name: "", figure: 1, target: { of: "ratio", bound, value: 1 } }));
  }
});

Deno.test("the calls at a moment lie between SIPp's samples, less one that is half written", () => {
  const samples = samplesOf(
    "CurrentTime;SuccessfulCall(P);SuccessfulCall(C);Retransmissions(C);\n" +
      "2030-01-01\t00:00:10\t10.0;7;100;0;\n2030-01-01\t00:00:11\t11.0;7;300;4;\n2030-01-01\t00:00:12\t12.0;7;5",
  );
  assert.deepEqual([9000, 10_250, 12_000].map((time) => completedAt(samples, time)), [0, 150, 300]);
  assert.equal(samples.at(-1)!.retransmissions, 4);
});

test("the CPU time of a group counts what its leader has forked", async () => {
  await using workspace = new Workspace();
  const burn = "i=0; while [ $i -lt 500000 ]; do i=$((i + 1)); done; times; exec sleep 30";
  const child = workspace.spawn("sh", ["sh", "-c", `(${burn}) & wait`]);
  await child.ready(() => child.stdout !== "");
  const members = membersOf(child.pid);
  assert.equal(members.length, 2);
  const [, user, system] = /^0m([\d.]+)s 0m([\d.]+)s/.exec(child.stdout)!.map(Number);
  assert.ok(user > 0.05 && Math.abs(cpuSeconds(members) - user - system) < 0.04, child.stdout);
  assert.ok(residentBytes(members) > residentBytes([child.pid]));
});

test("a suite that lacks a program is reported with its package, and the others still run", async () => {
  const args = ["bench", "sip", "kernel", "--duration", "1", "--population", "1000"];
  const { code, stdout, stderr } = await runCommand(args, { env: { PATH: "" } });
  assert.equal(code, 1);
  assert.match(stderr, /^Cannot run the suite sip: it needs sipp.*apt-get install sip-tester.*\n$/);
  assert.match(stdout, /Erlang is left out.*apt-get install erlang-base/);
  assert.match(stdout, /Events a second +[\d,]+ +- +- +at least 300,000 +(met|MISSED)/);
  assert.match(stdout, /with its entity +[\d,]+ +- +- +at most 2,048 +(met|MISSED)/);
});

test("the start suite times real starts, and its exit status follows its verdict", async () => {
  using scratch = tempDir();
  const { code, stdout } = await runCommand(["bench", "start"], { env: { TMPDIR: scratch.path } });
  const [, verdict] = /median ms +[\d,.]+ +- +- +at most 1,000 +(met|MISSED)/.exec(stdout)!;
  assert.equal(code, verdict === "met" ? 0 : 1);
  assert.deepEqual(readdirSync(scratch.path), []);
});

/** The processes whose command line has this text. */
function processesWith(text: string) {
  return readdirSync("/proc").filter((name) => {
    try {
      return /^\d+$/.test(name) && readFileSync(`/proc/${name}/cmdline`, "utf8").includes(text);
    } catch {
      return false;
    }
  });
}

for (const signal of ["SIGINT", "SIGHUP"] as const) {
  test(`${signal} leaves no process and no file of a benchmark behind`, async () => {
    using scratch = tempDir();
    await using bench = new Subprocess(["bench", "start"], { env: { TMPDIR: scratch.path } });
    for (let tries = 0; processesWith(scratch.path).length === 0; tries++) {
      assert.ok(tries < 2000, bench.stdout + bench.stderr);
      await sleep(10);
    }
    assert.equal(await bench.stop(signal), 1);
    assert.equal(bench.stderr, "The benchmarks were interrupted.\n");
    assert.deepEqual([processesWith(scratch.path), readdirSync(scratch.path)], [[], []]);
  });
}

test("the shared suite writes and imports on one node, and finds the profiles on another", async () => {
  const { stdout, stderr } = await runCommand(["bench", "shared", "--population", "2000", "--duration", "2"]);
  assert.equal(stderr, "");
  assert.match(stdout, /median ms +[\d.]+ [^]*Writes a second +\d[^]*until the other node has it +\d/);
});

test("the profiles suite imports into a real node, restarts it, and finds the profiles from a service", async () => {
  const { stdout, stderr } = await runCommand(["bench", "profiles", "--population", "2000"]);
  assert.equal(stderr, "");
  assert.match(
    stdout,
    /Import, seconds +[\d.]+ [^]*longest stall ms +\d[^]*Indexed lookup, µs +[\d.]+ [^]*restart, seconds +\d/,
  );
});
