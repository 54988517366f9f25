import assert from "node:assert/strict";
import { defineSbb, defineService, initial, link } from "ceratops";
import { Telnet, TelnetAdaptor, type TelnetProperties } from "ceratops/telnet";
import { TestBed } from "../../../facilities/testing/test_runtime.ts";
import { eventually } from "../../support/eventually.ts";
import { freePort } from "../../support/free_ports.ts";
import { test } from "../../support/permitted.ts";
import { dial } from "./client.ts";

let gate = Promise.withResolvers<void>();

const Echo = defineService({
  root: defineSbb({
    id: { name: "Echo", vendor: "Test", version: "1.0" },
    uses: { telnet: link(TelnetAdaptor, "telnet") },
    on: [
      initial(Telnet.Line, { by: "activity" }, async (sbb, { text, connection }) => {
        const [word, other] = text.split(" ");
        if (word === "slow") await new Promise((resolve) => setTimeout(resolve, 20));
        if (word === "held") await gate.promise;
        if (word === "flood") sbb.uses.telnet.connection(other)?.writeLine("x".repeat(1 << 20));
        connection.writeLine(word === "lines" ? "a\nb\r\nc" : text);
        if (word === "undo") sbb.setRollbackOnly();
        if (word === "close") connection.close();
      }),
    ],
  }),
});

async function start(properties: Partial<TelnetProperties> = {}, deploy = true) {
  const runtime = await TestBed.start();
  const Port = freePort();
  await runtime.addAdaptor("telnet", TelnetAdaptor, { Port, ...properties });
  if (deploy) await runtime.deploy(Echo);
  /** A client that has been served once. */
  const client = async () => {
    const made = await dial(Port);
    await made.send("hello\r\n");
    assert.equal(await made.line(), "hello");
    return made;
  };
  const isEmpty = () =>
    eventually(() => assert.deepEqual([runtime.census().activities, runtime.census().entities], [0, 0]));
  return { runtime, Port, client, isEmpty, [Symbol.asyncDispose]: () => runtime.stop() };
}

test("lines are answered in order, a rollback sends none of its own, and nothing follows a close", async () => {
  await using rig = await start();
  using client = await rig.client();
  await client.send("slow\r\nundo\r\0lines\nclose\r\nmore\r\n");
  for (const line of ["slow", "The service failed.", "a", "b", "c", "close", null]) {
    assert.equal(await client.line(), line);
  }
  await rig.isEmpty();
});

test("a client that sends more lines than the queue holds, and half closes, gets every answer", async () => {
  await using rig = await start();
  using client = await rig.client();
  const lines = Array.from({ length: 4000 }, (_, index) => String(index));
  await client.send(lines.join("\n"));
  await client.socket.closeWrite();
  for (const line of [...lines, null]) assert.equal(await client.line(), line);
});

test("a long line is refused before it ends, and the next is served", async () => {
  await using rig = await start({ MaxLineLength: 10 });
  using client = await rig.client();
  await client.send("x".repeat(11));
  assert.equal(await client.line(), "A line has at most 10 bytes.");
  await client.send(`${"x".repeat(100_000)}\r\nnext\r\n`);
  assert.equal(await client.line(), "next");
});

test("a connection past the limit is told so, and one that leaves makes room", async () => {
  await using rig = await start({ MaxConnections: 1 });
  {
    using _first = await rig.client();
    using second = await dial(rig.Port);
    assert.deepEqual([await second.line(), await second.line()], ["There are too many connections.", null]);
  }
  await rig.isEmpty();
  using _third = await rig.client();
});

test("an idle client is disconnected", async () => {
  await using rig = await start({ IdleTimeout: 5000 });
  using client = await rig.client();
  await rig.runtime.advance(4_999_000);
  await client.send("awake\n");
  assert.equal(await client.line(), "awake");
  await rig.runtime.advance(5_000_000);
  assert.deepEqual([await client.line(), await client.line()], ["The connection has been idle for too long.", null]);
});

test("a client that does not read is dropped, and holds up no other", async () => {
  await using rig = await start();
  using _deaf = await rig.client();
  using other = await rig.client();
  for (let i = 0; i < 30; i++) {
    await other.send("flood 1\n");
    assert.equal(await other.line(), "flood 1");
  }
  assert.equal(rig.runtime.census().activities, 1);
});

test("a line that no service takes is answered", async () => {
  await using rig = await start({}, false);
  using client = await dial(rig.Port);
  await client.send("hello\n");
  assert.equal(await client.line(), "No service is active to take that.");
});

test("a deactivation lets the line in hand finish, closes each connection and frees the port", async () => {
  await using rig = await start();
  using client = await rig.client();
  gate = Promise.withResolvers();
  await client.send("held\n");
  await eventually(() => assert.equal(rig.runtime.census().transactions, 1));
  const { adaptors } = rig.runtime.platform.runtime;
  await adaptors.deactivate("telnet");
  gate.resolve();
  for (const line of ["held", "The Telnet adaptor is stopping.", null]) assert.equal(await client.line(), line);
  await eventually(() => assert.equal(adaptors.get("telnet").state, "inactive"));
  Deno.listen({ hostname: "127.0.0.1", port: rig.Port }).close();
});

test("a port that is taken is named", async () => {
  await using rig = await start();
  await assert.rejects(
    rig.runtime.addAdaptor("second", TelnetAdaptor, { Port: rig.Port }),
    new RegExp(`Cannot listen on 127.0.0.1 port ${rig.Port}: it is in use`),
  );
});
