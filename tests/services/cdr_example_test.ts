// The example as its page runs it: a real node, the console, and a socket.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { dial } from "../adaptors/telnet/client.ts";
import { runConsole, startManagedNode } from "../scripts/console/console_process.ts";
import { freePort } from "../support/free_ports.ts";
import { test } from "../support/permitted.ts";
import { filedRecords } from "./records/ledger.ts";

test("the tutorial's commands turn the example on, and its records reach a completed file", async () => {
  await using node = await startManagedNode();
  const run = async (stdin: string) => {
    const { code, stdout, stderr } = await runConsole([], { env: node.env, stdin });
    assert.equal(code, 0, stderr);
    return stdout;
  };
  const port = freePort();
  const page = readFileSync(new URL("../../docs/adaptor-tutorial.md", import.meta.url), "utf8");
  const commands = [...page.matchAll(/^deno task console (.*)/gm)].map(([, line]) => line.replace("9999", `${port}`));
  assert.doesNotMatch(await run("listraentities"), /telnet/i);
  await run(commands.join("\n"));

  using client = await dial(port);
  const ask = async (line: string) => {
    await client.send(line);
    return await client.line() ?? "closed";
  };
  assert.match(await ask(""), /Type help/);
  assert.equal(await ask("\xff\xfd\x03\xff\xfb\x18send 2\r\0"), "\xff\xfc\x03\xff\xfe\x18Wrote 2 CDRs.");
  assert.equal(await ask("\r\n  SEND-EXT\t1 default \r\n"), "Wrote 1 CDR.");
  assert.equal(await ask("send 10000\n"), "Wrote 10000 CDRs.");
  assert.match(await ask("send 3 nowhere\r\n"), /^Wrote 0 of 3\. .*nowhere/);
  for (const wrong of ["", "0", "-1", "1.5", "1e3", "10001", "1 default more"]) {
    assert.match(await ask(`send ${wrong}\r\n`), /^Usage: send <number>/);
  }
  assert.match(await ask("\x1b[2Jsned\r\n"), /^There is no command "\\u001b\[2Jsned"/);
  const help = [await ask("help\r\n"), await ask(""), await ask(""), await ask("")];
  assert.deepEqual(help.map((line) => line.split(" ")[0]), ["send", "send-ext", "close", "help"]);
  await run("deactivateraentity cdr");
  assert.match(await ask("send 1\r\n"), /^Wrote 0 of 1\. .*not active/);
  assert.equal(await ask("close\r\n"), "closed");
  assert.equal(await node.stop(), 0);

  const records = await filedRecords(node.dataDir);
  assert.deepEqual(records.map(({ sequence }) => sequence), Array.from({ length: 10_003 }, (_, index) => index + 1));
  assert.deepEqual(records.slice(0, 4).map((record) => record["[ceratops.example.note]"]), [
    undefined,
    undefined,
    "1 of 1",
    undefined,
  ]);
});
