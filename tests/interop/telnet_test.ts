import assert from "node:assert/strict";
import { recordCdrs } from "ceratops/cdr";
import { CdrExample } from "ceratops/services";
import { TelnetAdaptor } from "ceratops/telnet";
import { startTestRuntime } from "ceratops/testing";
import { freePort } from "../support/free_ports.ts";
import { findProgram, interopTest } from "../support/programs.ts";

interopTest("a real telnet client that negotiates options runs the example", ["telnet"], async () => {
  await using runtime = await startTestRuntime();
  const Port = freePort();
  const { written } = await recordCdrs(runtime);
  await runtime.addAdaptor("telnet", TelnetAdaptor, { Port });
  await runtime.deploy(CdrExample);

  // A dash before the port makes it negotiate, as it does on port 23.
  const client = new Deno.Command(findProgram("telnet")!, {
    args: ["--", "127.0.0.1", `-${Port}`],
    stdin: "piped",
    stdout: "piped",
    stderr: "piped",
    signal: AbortSignal.timeout(20_000),
  }).spawn();
  const keys = client.stdin.getWriter();
  await keys.write(new TextEncoder().encode("send 2\nsend-ext 1\r\nclose\n"));
  const { stdout, stderr } = await client.output();
  await keys.close();
  assert.match(new TextDecoder().decode(stdout), /its commands\.\s+Wrote 2 CDRs\.\s+Wrote 1 CDR\.\s*$/);
  assert.match(new TextDecoder().decode(stderr), /closed by foreign host/);
  assert.equal(written.length, 3);
});
