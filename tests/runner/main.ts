// `deno task test` and `deno task interop`. It runs their tests several processes at a time, checks their types, and
// shows that a bare `deno test` passes. Further arguments go to one plain `deno test` instead.
//
// `deno test --parallel` would not do: its workers are threads, so one test's child process briefly holds another's
// sockets and locks, and it cannot keep the machine free for a test of load.

import { existsSync, globSync, readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { tempDir } from "../support/temp_dir.ts";
import { batchesOf, inBatches } from "./batches.ts";
import { type Tally, tallyOf } from "./tally.ts";

/** Runs through `launcher`, which may be empty. */
type Job = (launcher: string[]) => Promise<void>;

const CORES = availableParallelism();
/** Tests with real sockets and processes wait for about half of their time. */
const LANES = Number(Deno.env.get("DENO_JOBS")) || 2 * CORES;
/** Milliseconds. Only a hang takes this long. */
const PATIENCE = 600_000;

const total: Tally = { passed: 0, failed: 0, ignored: 0 };
const broken: string[] = [];

/** Prints the output in one piece, once the command has ended. */
async function deno(launcher: string[], args: string[], name = `deno ${args.join(" ")}`) {
  using folder = tempDir();
  const log = join(folder.path, "log");
  const began = performance.now();
  const command = ["-c", 'exec "$@" >"$0" 2>&1', log, ...launcher, Deno.execPath(), ...args];
  const { success } = await new Deno.Command("sh", { args: command, signal: AbortSignal.timeout(PATIENCE) }).output();
  const output = Deno.readTextFileSync(log);
  console.log("%s", `== ${name} (${Math.round((performance.now() - began) / 1000)} s)\n${output}`);
  return { name, output, success };
}

function fail(name: string, failures: number): void {
  total.failed += failures;
  if (failures > 0) broken.push(name);
}

async function test(launcher: string[], args: string[]): Promise<Tally> {
  const { name, output, success } = await deno(launcher, ["test", "--no-check", ...args]);
  const tally = tallyOf(output, success);
  fail(name, tally.failed);
  return tally;
}

function count({ passed, ignored }: Tally): void {
  total.passed += passed;
  total.ignored += ignored;
}

const check = (files: string[]): Job => async (launcher) => {
  const { name, success } = await deno(launcher, ["check", "--quiet", ...files], "deno check of the tests");
  fail(name, success ? 0 : 1);
};

const withPermissions = (files: string[]): Job => async (launcher) => count(await test(launcher, ["-A", ...files]));

/** What passes without permissions need not run with them, unless it has ignored a test. */
const plainly = (files: string[]): Job => async (launcher) => {
  const tally = await test(launcher, files);
  if (tally.ignored === 0) count(tally);
  else await withPermissions(files)(launcher);
};

/** These tests are counted where they run with permissions. */
const againBare = (files: string[]): Job => async (launcher) => void await test(launcher, ["--reporter=dot", ...files]);

/** Takes jobs from the queue, so many at a time, until it is empty or the signal is given. */
async function drain(queue: Job[], lanes: number, launcher: string[] = [], signal?: AbortSignal): Promise<void> {
  await Promise.all(Array.from({ length: lanes }, async () => {
    while (queue.length > 0 && !signal?.aborted) await queue.shift()!(launcher);
  }));
}

// A `deno task` that a test runs would take the folder that this one was called from for its own.
Deno.env.delete("INIT_CWD");
const [task, ...rest] = Deno.args;
const interop = task === "interop";
Deno.chdir(join(import.meta.dirname!, "../.."));
if (rest.length > 0) {
  const scope = rest.some((word) => existsSync(word)) ? [] : [interop ? "tests/interop" : "--ignore=tests/interop"];
  Deno.exit((await new Deno.Command(Deno.execPath(), { args: ["test", "-A", ...scope, ...rest] }).spawn().status).code);
}
const paths = globSync("tests/**/*test.ts").filter((path) => path.startsWith("tests/interop/") === interop);
const { loads, permitted, plain } = batchesOf(paths, (path) => existsSync(path) ? readFileSync(path, "utf8") : null);

// The tests of load run one at a time, with a core to themselves, since a node that waits for one refuses calls. Work
// that has no sockets takes the other cores, at a priority that is lower but does not starve it once all lanes are busy.
const socketless = [
  check(paths),
  ...plain.map(plainly),
  ...inBatches([...loads, ...permitted].flat(), 12).map(againBare),
];
const loadsOver = new AbortController();
const filling = drain(socketless, CORES - 1, ["nice", "-n", "5"], loadsOver.signal);
await drain(loads.map(withPermissions), 1);
loadsOver.abort();
await Promise.all([filling, drain([...permitted.map(withPermissions), ...socketless], LANES)]);

for (const name of broken) console.log("%s", `Failed: ${name}`);
console.log(`${total.passed} passed, ${total.failed} failed${total.ignored > 0 ? `, ${total.ignored} skipped` : ""}`);
Deno.exit(total.failed === 0 && total.passed > 0 ? 0 : 1);
