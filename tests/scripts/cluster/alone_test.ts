import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { createClient } from "ceratops";
import { readConsoleToken } from "../../../management/security/console_token.ts";
import { NodeProcess, startNodeProcess } from "../../support/node_process.ts";
import { test } from "../../support/permitted.ts";
import { tempDir } from "../../support/temp_dir.ts";
import { LinePhone } from "./line_phone.ts";

const clientOf = (node: NodeProcess) => createClient(readConsoleToken(node.dataDir)!);
const childOf = (node: NodeProcess) => Number(Deno.readTextFileSync(`${node.dataDir}/node.lock`));
const readyTimes = (count: number) => new RegExp(`(?: is ready[^]*?/health\\n[^]*?){${count}}`);

test("on a node that is alone, a replicated call outlives a stop and a kill", async () => {
  using folder = tempDir();
  using phone = new LinePhone();
  const options = { ...phone.of(101), dataDir: folder.path };
  await using first = await startNodeProcess(options);
  await phone.install(clientOf(first));
  await clientOf(first).setServiceReplication({ service: "Caller", mode: "synchronous" });
  assert.deepEqual(await phone.ask(101, "open", "a"), [0, 101]);
  assert.equal(await first.stop(), 0);
  for (const steps of [1, 2]) {
    await using _killedAfterwards = await startNodeProcess(options);
    assert.deepEqual(await phone.ask(101, "step", "a"), [steps, 101]);
  }
});

test("-k starts a killed node again without -x, and a signal ends both processes", async () => {
  await using node = new NodeProcess({ args: ["-k", "--restart-delay", "0.1", "-x"] });
  await node.printed(/is ready, with its SLEE stopped[^]*\/health\n/);
  await clientOf(node).startSlee();
  Deno.kill(childOf(node), "SIGKILL");
  await node.printed(readyTimes(2));
  assert.match(node.stderr, /^The node ended on SIGKILL. It starts again in 0.1 s$/m);
  assert.equal((await (await fetch(`${node.url}/health`)).json()).status, "ok");
  assert.equal(await node.stop(), 0);
  assert.match(node.stdout, /Stopping on SIGTERM/);
});

test("-k leaves a node down that an operator killed, or that cannot start", async () => {
  await using node = await startNodeProcess({ args: ["-k", "--restart-delay", "0"] });
  await using twin = new NodeProcess({ dataDir: node.dataDir, args: ["-k", "--restart-delay", "0"] });
  assert.equal(await twin.finished(), 1);
  assert.equal(existsSync(`${node.dataDir}/halt_file`), false);
  await clientOf(node).kill();
  assert.equal(await node.finished(), 137);
  assert.equal(existsSync(`${node.dataDir}/halt_file`), true);
});

test("a node stops when the process that supervises it is killed", async () => {
  await using node = await startNodeProcess({ args: ["-k"] });
  // The output closes only once the child has ended too.
  assert.equal(await node.stop("SIGKILL"), null);
  assert.match(node.stdout, /Stopping on the end of its supervisor/);
});

test("a restart that an operator asks for does not repeat -x", async () => {
  await using node = new NodeProcess({ args: ["-x"] });
  await node.printed(readyTimes(1));
  await clientOf(node).reboot({ states: ["running"] });
  await node.printed(readyTimes(2));
  assert.equal((await (await fetch(`${node.url}/health`)).json()).status, "ok");
});
