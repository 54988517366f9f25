import assert from "node:assert/strict";
import { ProcessCluster } from "../../support/cluster_processes.ts";
import { eventually } from "../../support/eventually.ts";
import { test } from "../../support/permitted.ts";

/** Sends a REGISTER over TCP, which adds the contact on that port if one is given. */
async function register({ sipPort }: { sipPort: number }, user: string, port?: number) {
  using connection = await Deno.connect({ hostname: "127.0.0.1", port: sipPort });
  const lines = [
    "REGISTER sip:localhost SIP/2.0",
    `Via: SIP/2.0/TCP 127.0.0.1;branch=z9hG4bK${crypto.randomUUID()}`,
    `From: <sip:${user}@localhost>;tag=1`,
    `To: <sip:${user}@localhost>`,
    `Call-ID: ${crypto.randomUUID()}`,
    "CSeq: 1 REGISTER",
    "Max-Forwards: 70",
    ...port === undefined ? [] : [`Contact: <sip:${user}@127.0.0.1:${port}>`],
    "Content-Length: 0\r\n\r\n",
  ];
  await connection.write(new TextEncoder().encode(lines.join("\r\n")));
  let text = "";
  for await (const chunk of connection.readable.values({ preventCancel: true })) {
    if ((text += new TextDecoder().decode(chunk)).endsWith("\r\n\r\n")) break;
  }
  const ports = [...text.matchAll(/<sip:\w+@127.0.0.1:(\d+)>/g)].map(([, port]) => Number(port)).sort();
  return { status: Number(text.slice(8, 11)), ports, text };
}

test("registrations in a cluster on PostgreSQL", async (t) => {
  await using cluster = await ProcessCluster.start({ nodes: [101, 102] });
  const nodes = () => [101, 102].map((id) => cluster.node(id));
  const users = Array.from({ length: 20 }, (_, index) => `user${index}`);
  const ports = [5001, 5002, 5003, 5004];
  const allAreFound = async () => {
    for (const node of nodes()) {
      for (const user of users) assert.deepEqual((await register(node, user)).ports, ports);
    }
  };

  await t.step("two nodes that take one address at the same moment lose no binding", async () => {
    const answers = await Promise.all(
      users.flatMap((user) => ports.map((port) => register(nodes()[port % 2], user, port))),
    );
    assert.deepEqual(new Set(answers.map(({ status }) => status)), new Set([200]));
    await eventually(allAreFound);
  });

  await t.step("with the database down, every binding is found, and a change gets 503", async () => {
    await cluster.server.stop("immediate");
    const { status, text } = await register(nodes()[0], "late", 5001);
    assert.equal(status, 503);
    assert.match(text, /Retry-After: \d+/);
    await allAreFound();
    await nodes()[0].printed(/rolled back at Sip.Register: The changes could not be stored.*\n/);
    assert.doesNotMatch(nodes()[0].stderr, /rolled back at Sip.Register.*\n /, "the refusal is logged with no stack");
    await cluster.server.start();
    await eventually(async () => assert.deepEqual((await register(nodes()[0], "late", 5002)).ports, [5002]));
  });

  await t.step("they outlive every node", async () => {
    await Promise.all(nodes().map((node) => node.stop("SIGKILL")));
    await Promise.all([101, 102].map((id) => cluster.again(id)));
    await allAreFound();
  });
});
