import assert from "node:assert/strict";
import { join } from "node:path";
import { freePort } from "../support/free_ports.ts";
import { NodeProcess, type NodeProcessOptions, runCommand, startNodeProcess } from "../support/node_process.ts";
import { permitted, test } from "../support/permitted.ts";
import { findProgram } from "../support/programs.ts";
import { tempDir } from "../support/temp_dir.ts";

const hostname = "127.0.0.1";

async function assertRefused(options: NodeProcessOptions, reason: RegExp) {
  await using node = new NodeProcess(options);
  assert.deepEqual([await node.finished(), node.stdout], [1, ""], node.stderr);
  assert.match(node.stderr, /^.+\n$/);
  assert.match(node.stderr, reason);
}

test("a taken HTTP port gets one line and status 1", async () => {
  using taken = Deno.listen({ hostname, port: freePort() });
  await assertRefused(
    { port: taken.addr.port },
    new RegExp(`HTTP on ${hostname}:${taken.addr.port}: .*in use.*--port`),
  );
});

test("a SIP port that is taken for TCP gets one line and status 1", async () => {
  using taken = Deno.listen({ hostname, port: freePort() });
  await assertRefused(
    { sipPort: taken.addr.port },
    new RegExp(`tcp ${hostname}:${taken.addr.port}: .*in use.*--sip-port`),
  );
});

test("a SIP port that is taken for UDP gets one line and status 1", async () => {
  const sipPort = freePort();
  const taken = Deno.listenDatagram({ hostname, port: sipPort, transport: "udp" });
  await assertRefused({ sipPort }, new RegExp(`udp ${hostname}:${sipPort}: .*in use.*--sip-port`)).finally(() =>
    taken.close()
  );
});

test("a data directory or a SIP port that a node has gets one line and status 1, and that node goes on", async () => {
  await using first = await startNodeProcess();
  await assertRefused({ dataDir: first.dataDir }, new RegExp(`in use by another node \\(process ${first.pid}\\)`));
  await assertRefused({ sipPort: first.sipPort }, /in use/);
  assert.equal((await (await fetch(`${first.url}/health`)).json()).status, "ok");
});

test("a data directory that is a file, or is under one, gets one line and status 1", async () => {
  using folder = tempDir();
  const file = join(folder.path, "two\nlines");
  Deno.writeTextFileSync(file, "notes");
  await assertRefused({ dataDir: file }, /it is a file, not a directory/);
  await assertRefused({ dataDir: join(file, "data") }, /a part of its path is a file/);
  assert.equal(Deno.readTextFileSync(file), "notes");
});

// Root can write anywhere, unless it gives up that right.
const setpriv = permitted && Deno.uid() === 0 ? findProgram("setpriv") : undefined;

Deno.test(
  "an unwritable data directory gets one line and status 1",
  { ignore: !permitted || setpriv === null },
  async () => {
    using folder = tempDir();
    Deno.chmodSync(folder.path, 0o500);
    const drop = setpriv ? [setpriv, "--bounding-set=-dac_override", "--inh-caps=-dac_override"] : [];
    const command = [...drop, Deno.execPath(), "run", "-A", "scripts/main.ts"];
    for (const dataDir of [folder.path, join(folder.path, "data")]) {
      await assertRefused({ dataDir, command }, /this user cannot write to it/);
    }
  },
);

test("a damaged database gets one line and status 1", async () => {
  using folder = tempDir();
  Deno.writeTextFileSync(join(folder.path, "management.db"), "not a database ".repeat(100));
  await assertRefused({ dataDir: folder.path }, /management\.db: it is damaged/);
});

test("a bad flag, or one whose feature is absent, gets one line and status 1, and makes no directory", async () => {
  using folder = tempDir();
  const dataDir = join(folder.path, "data");
  await assertRefused({ dataDir, args: ["--no\nsuch"] }, /there is no flag --no\\nsuch/);
  await assertRefused({ dataDir, args: ["--config", "a.yaml"] }, /--config is not supported/);
  assert.deepEqual([...Deno.readDirSync(folder.path)], []);
});

test("the command line lists its commands, and refuses any other", async () => {
  assert.match((await runCommand([])).stdout, /^ {2}start +Run a node$/m);
  const help = await runCommand(["start", "--", "--help"]);
  assert.deepEqual([help.code, help.stderr], [0, ""]);
  assert.match(help.stdout, /-c, --copy-state <node> +Give/);
  const { code, stderr } = await runCommand(["toString"]);
  assert.equal(code, 1);
  assert.match(stderr, /^There is no command "toString".*start.*\n$/);
});
