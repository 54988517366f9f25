import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { eventually } from "../../support/eventually.ts";
import { freePort } from "../../support/free_ports.ts";
import { test } from "../../support/permitted.ts";
import { tempDir } from "../../support/temp_dir.ts";
import { hosted } from "./hosted.ts";

const host = "127.0.0.1";

/** Reads octet-counted messages until one matches. */
async function readUntil(connection: Deno.Conn, last: RegExp) {
  const messages: string[] = [];
  const chunk = new Uint8Array(65_536);
  for (let held = Buffer.alloc(0);;) {
    held = Buffer.concat([held, chunk.subarray(0, await connection.read(chunk) ?? assert.fail("It hung up"))]);
    for (let space; (space = held.indexOf(" ")) > 0;) {
      const end = space + 1 + Number(held.subarray(0, space).toString());
      assert.ok(Number.isInteger(end));
      if (end > held.length) break;
      messages.push(held.subarray(space + 1, end).toString());
      held = held.subarray(end);
      if (last.test(messages.at(-1)!)) return messages;
    }
  }
}

test("a UDP syslog server gets each record as one RFC 5424 message, cut between characters", async () => {
  using folder = tempDir();
  await using node = await hosted(folder.path);
  const server = Deno.listenDatagram({ transport: "udp", hostname: host, port: 0 });
  using _ = { [Symbol.dispose]: () => server.close() };
  await node.api.createSyslogAppender({
    name: "S",
    host,
    port: (server.addr as Deno.NetAddr).port,
    facility: "local4",
  });
  await node.api.addAppenderRef({ key: "trace", appender: "S" });
  node.trace.warning("a\n<0>1 b");
  node.trace.severe("€".repeat(5000));
  const next = async () =>
    new TextDecoder("utf-8", { fatal: true }).decode((await server.receive(new Uint8Array(9000)))[0]);
  assert.match(await next(), /^<164>1 \d{4}-\d\d-\d\dT[\d:.]{12}Z \S+ ceratops 101 - - \ufeff\[line\] a\\n<0>1 b$/);
  const long = await next();
  assert.ok(/^<163>.*€$/.test(long) && Buffer.byteLength(long) <= 2048);
});

test("a TCP syslog server that is dead, hangs up or stalls raises an alarm, which clears when it reads again", async () => {
  using folder = tempDir();
  await using node = await hosted(folder.path);
  const port = freePort();
  await node.api.createSyslogAppender({ name: "S", host, port, transport: "tcp" });
  await node.api.addAppenderRef({ key: "trace", appender: "S" });
  await node.api.setAdditivity({ key: "trace", additive: false });
  node.trace.info("early é");
  await eventually(() => assert.match(node.failing().join(), /S: Connection refused/));
  {
    using server = Deno.listen({ hostname: host, port });
    using connection = await server.accept();
    assert.match((await readUntil(connection, /early/))[0], /^<134>1 .*\[line\] early é$/);
    await eventually(() => assert.deepEqual(node.failing(), []));
    // Until the node has seen the hang-up, a write may fail first, and the alarm would keep that cause.
    await connection.closeWrite();
    while (await connection.read(new Uint8Array(1024)) !== null);
  }
  await eventually(() => (node.trace.info("later"), assert.match(node.failing().join(), /refused/)));

  using server = Deno.listen({ hostname: host, port });
  using connection = await server.accept();
  await eventually(() => assert.deepEqual(node.failing(), []));
  await eventually(() => {
    for (let n = 0; n < 50; n++) node.trace.info("x".repeat(8000));
    assert.match(node.failing().join(), /queue is full/);
  });
  assert.ok((await node.api.listAppenders()).items.at(-1)!.dropped > 0);
  await readUntil(connection, /Appender S dropped \d+ records/);
  await eventually(() => assert.deepEqual(node.failing(), []));
});
