import assert from "node:assert/strict";
import { SUBSCRIBERS, SubscriberSpec } from "../../services/subscribers.ts";
import { freePort } from "../support/free_ports.ts";
import { runCommand, startNodeProcess, Subprocess } from "../support/node_process.ts";
import { test } from "../support/permitted.ts";
import { nodeWith } from "./called_node.ts";

/** What one side sent (>) and received (<), from a ladder. */
function messagesOf(ladder: string, side: "caller" | "callee") {
  const rungs = ladder.split("\n").map((line) => line.split("|")[side === "caller" ? 1 : 2] ?? "");
  const messages = rungs.filter((rung) => rung.trim() !== "")
    .map((rung) => (rung.endsWith(">") === (side === "caller") ? ">" : "<") + rung.split(" ")[1]);
  // A busy machine can cause a retransmission.
  return messages.filter((message, index) => message !== messages[index - 1] && message !== "<100").join(" ");
}

for (const service of ["Proxy", "B2BUA"]) {
  for (const transport of ["udp", "tcp"]) {
    test(`call registers, calls and unregisters through ${service} over ${transport}`, async () => {
      await using node = await nodeWith({ [service]: {} });
      const { code, stdout, stderr } = await node.call("--transport", transport);
      assert.deepEqual([code, stderr], [0, ""]);
      assert.equal(messagesOf(stdout, "caller"), ">REGISTER <200 >INVITE <180 <200 >ACK >BYE <200 >REGISTER <200");
      assert.equal(messagesOf(stdout, "callee"), ">REGISTER <200 <INVITE >180 >200 <ACK <BYE >200 >REGISTER <200");
      assert.match(stdout, /\nThe call from alice to bob was answered in [\d.]+ ms, and hung up\.\n$/);
    });
  }
}

test("a user of an earlier run is no longer registered, and a call to it fails with its status", async () => {
  await using node = await nodeWith({ Proxy: {} });
  assert.equal((await node.call("--from", "zoë", "--to", "#31#")).code, 0);
  const one = await node.call("--dial", "#31#");
  assert.equal(one.code, 1);
  assert.match(one.stderr, /^The call from alice to #31# failed: 404 Not Found \(.*\)\n$/);
  const many = await node.call("--dial", "zoë", "--count", "3", "--rate", "100");
  assert.equal(many.code, 1);
  assert.match(many.stdout, /Completed {2}0\nFailed {5}3\n {2}3 x 404 Not Found/);
});

test("a call to a forwarded number reaches the callee", async () => {
  await using node = await nodeWith({ Proxy: {}, CallForwarding: {} });
  const { code, stdout } = await node.call("--dial", "1111", "--to", "2222");
  assert.equal(code, 0);
  assert.match(messagesOf(stdout, "callee"), /<INVITE >180 >200/);
});

test("call answers a challenge with --password, and names the flag without it", async () => {
  await using node = await nodeWith({ Proxy: {} }, { TrustedNetworks: [], Domains: ["example.test"] });
  const subscribers = node.platform.profiles.table(SubscriberSpec, SUBSCRIBERS);
  for (const user of ["alice", "bob"]) await subscribers.create(`${user}@example.test`, { Password: "s3 cret" });
  const good = await node.call("--domain", "example.test", "--password", "s3 cret");
  assert.equal(good.code, 0);
  assert.match(messagesOf(good.stdout, "caller"), /^>REGISTER <401 >REGISTER <200 >INVITE/);
  for (const args of [[], ["--password", "wrong"]]) {
    const { code, stderr } = await node.call("--domain", "example.test", ...args);
    assert.equal(code, 1);
    assert.match(stderr, /^Cannot register alice@example\.test: 401 .*--password.*\n$/);
  }
});

test("call says that the node may not serve a domain", async () => {
  await using node = await nodeWith({ Proxy: {} }, { Domains: ["example.test"] });
  // An address needs no DNS, and this node has no listening point that could reach it.
  const { code, stderr } = await node.call("--domain", "[::1]");
  assert.equal(code, 1);
  assert.match(stderr, /may not serve the domain \[::1\]/);
});

test("call takes the shortest registration that the node grants", async () => {
  await using node = await nodeWith({ Proxy: {}, Registrar: { MinExpires: 600 } });
  const { code, stdout } = await node.call();
  assert.equal(code, 0);
  assert.match(messagesOf(stdout, "caller"), /^>REGISTER <423 >REGISTER <200 >INVITE/);
});

test("a load outlasts its first registration", async () => {
  await using node = await nodeWith({ Proxy: {}, Registrar: { MinExpires: 1, MaxExpires: 3 } });
  assert.equal((await node.call("--rate", "2", "--count", "9")).code, 0);
});

test("Ctrl-C hangs up the calls under way, and prints the summary", async () => {
  await using node = await nodeWith({ B2BUA: {} });
  await using call = new Subprocess([...node.command, "--rate", "20", "--hold", "600"]);
  await call.printed(/ 0 completed, 0 failed, \d+ under way/);
  assert.equal(await call.stop("SIGINT"), 0);
  const count = (name: string) => Number(new RegExp(`^${name} +(\\d+)`, "m").exec(call.stdout)?.[1] ?? 0);
  assert.ok(count("Completed") > 0, call.stdout);
  assert.equal(count("Completed") + count("Cancelled"), count("Placed"));
  const { activities, entities } = node.platform.runtime.census();
  assert.deepEqual([activities, entities], [0, 0]);
});

test("a call whose node goes away during the hold fails, with the status of its BYE", async () => {
  await using node = await startNodeProcess();
  await using call = new Subprocess(["call", "--sip-port", `${node.sipPort}`, "--transport", "tcp", "--hold", "600"]);
  await call.printed(/ACK[^]*ACK/);
  await node.stop("SIGKILL");
  assert.equal(await call.stop("SIGINT"), 1);
  assert.match(call.stderr, /^The call from alice to bob failed: the BYE got 503 .*\nCannot unregister alice/);
});

for (const transport of ["udp", "tcp"]) {
  test(`with no node, call over ${transport} says so in one line`, async () => {
    const port = freePort();
    const { code, stdout, stderr } = await runCommand(["call", "--sip-port", `${port}`, "--transport", transport]);
    assert.deepEqual([code, stdout], [1, ""]);
    assert.match(stderr, new RegExp(`^[^\\n]*no node answers at 127.0.0.1:${port} [^\\n]*deno task start\\n$`));
  });
}
