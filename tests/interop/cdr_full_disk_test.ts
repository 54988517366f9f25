import assert from "node:assert/strict";
import { mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createClient } from "ceratops";
import { CdrFile } from "ceratops/cdr/tools";
import { eventually } from "../support/eventually.ts";
import { runCommand, startNodeProcess } from "../support/node_process.ts";
import { permitted } from "../support/permitted.ts";
import { findProgram } from "../support/programs.ts";
import { tempDir } from "../support/temp_dir.ts";

const PASSWORD = "a long enough password";
const SIZE = 64 * 1024;

/** Runs a command with a small disk of its own at `directory`. */
function withSmallDisk(directory: string, ...command: string[]) {
  return [
    "unshare",
    "-rm",
    "sh",
    "-c",
    `mount -t tmpfs -o size=${SIZE} small "$0" && exec "$@"`,
    directory,
    ...command,
  ];
}

function canMount() {
  if (!permitted || findProgram("unshare") === null) return false;
  using folder = tempDir();
  const [program, ...args] = withSmallDisk(folder.path, "true");
  return new Deno.Command(program, { args }).outputSync().success;
}

Deno.test({
  name: "on a disk that is really full, calls go on, and get their records later (needs user namespaces)",
  ignore: !canMount(),
  async fn() {
    using folder = tempDir();
    mkdirSync(join(folder.path, "cdr"));
    await using node = await startNodeProcess({
      dataDir: folder.path,
      command: withSmallDisk(join(folder.path, "cdr"), Deno.execPath(), "run", "-A", "scripts/main.ts"),
      env: { CERATOPS_ADMIN_PASSWORD: PASSWORD },
    });
    const disk = `/proc/${node.pid}/root${folder.path}/cdr`;
    const api = createClient({ url: node.url, password: PASSWORD });
    const alarms = async () => (await api.listAlarms({})).items.map(({ type }) => type);
    await api.updateAdaptorEntity({ entity: "cdr", properties: { WriteRetry: 500 } });
    writeFileSync(join(disk, "filler"), new Uint8Array(SIZE));
    for (let calls = 0; calls < 2; calls++) {
      assert.equal((await runCommand(["call", "--sip-port", `${node.sipPort}`])).code, 0);
      await eventually(async () => assert.deepEqual(await alarms(), ["cdr.write-failure"]));
    }
    rmSync(join(disk, "filler"));
    await eventually(async () => assert.deepEqual(await alarms(), []));
    await api.deactivateAdaptorEntity({ entity: "cdr" });
    assert.match(readdirSync(disk).join(), /^cdr_101_default_\d+\.log$/);
    assert.equal((await Array.fromAsync(new CdrFile(join(disk, readdirSync(disk)[0])))).length, 2);
  },
});
