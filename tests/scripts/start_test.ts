import assert from "node:assert/strict";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { SqliteStore } from "../../facilities/storage/sqlite/sqlite_store.ts";
import type { DesiredState } from "../../management/desired_state.ts";
import { startNode } from "../../management/node.ts";
import { callCommand } from "../../scripts/start/banner.ts";
import { SAME_SIGNAL } from "../../scripts/start/stop_signal.ts";
import { freePort } from "../support/free_ports.ts";
import { type NodeProcess, startNodeProcess, Subprocess } from "../support/node_process.ts";
import { test } from "../support/permitted.ts";
import { tempDir } from "../support/temp_dir.ts";

const hostname = "127.0.0.1";
const VIA_TASK = [Deno.execPath(), "task", "--quiet"];

async function healthOf(node: NodeProcess) {
  const response = await fetch(`${node.url}/health`);
  return [response.status, (await response.json()).status];
}

async function storedIn(dataDir: string) {
  const store = await SqliteStore.open(join(dataDir, "management.db"));
  const [revision, tables] = [(await store.readRevision())!, await store.listTables()];
  await store.close();
  return { ...revision, document: revision.document as DesiredState, tables };
}

/** Registers a phone and has it call itself, which leaves the node with a call that nobody answers. */
async function ringForever({ sipPort }: NodeProcess) {
  const port = freePort();
  const socket = Deno.listenDatagram({ hostname, port, transport: "udp" });
  const giveUp = setTimeout(() => socket.close(), 20_000);
  const user = `sip:alice@${hostname}`;
  for (const [method, uri, awaited] of [["REGISTER", `sip:${hostname}`, "SIP/2.0 200"], ["INVITE", user, "INVITE "]]) {
    const request = [
      `${method} ${uri} SIP/2.0`,
      `Via: SIP/2.0/UDP ${hostname}:${port};branch=z9hG4bK${method}`,
      "Max-Forwards: 70",
      `From: <${user}>;tag=1`,
      `To: <${user}>`,
      `Call-ID: ${method}-${port}`,
      `CSeq: 1 ${method}`,
      `Contact: <sip:alice@${hostname}:${port}>`,
      "Content-Length: 0\r\n\r\n",
    ];
    await socket.send(new TextEncoder().encode(request.join("\r\n")), { transport: "udp", hostname, port: sipPort });
    while (!new TextDecoder().decode((await socket.receive())[0]).startsWith(awaited));
  }
  clearTimeout(giveUp);
  return { [Symbol.dispose]: () => socket.close() };
}

test("a first start needs nothing, says where it listens, logs nothing, and stops with status 0", async () => {
  await using node = await startNodeProcess({ args: ["--node-id", "7"] });
  const point = `${hostname}:${node.sipPort}`;
  await node.printed(new RegExp(`deno task call --sip-port ${node.sipPort}`));
  for (
    const text of [
      "node 7 is ready",
      `udp ${point}`,
      `tcp ${point}`,
      node.url,
      node.dataDir,
      "Registrar",
      "Proxy",
      "Counter",
      `HTTP      http://${hostname}:${node.httpPort}\n`,
    ]
  ) {
    assert.ok(node.stdout.includes(text), `${text} is not in ${node.stdout}`);
  }
  assert.deepEqual(await healthOf(node), [200, "ok"]);
  assert.deepEqual([await node.stop("SIGINT"), node.stderr], [0, ""]);
  for (const { name } of Deno.readDirSync(node.dataDir)) {
    assert.equal(Deno.statSync(join(node.dataDir, name)).mode! & 0o077, 0, name);
  }
});

test("PORT gives the management port, and a port of 0 is any free one", async () => {
  using folder = tempDir();
  const port = freePort();
  await using node = new Subprocess([
    "start",
    "--data-dir",
    folder.path,
    "--sip-port",
    "0",
    "--snmp-port",
    "0",
    "--http-port",
    "0",
  ], {
    env: { PORT: `${port}` },
  });
  await node.printed(new RegExp(`udp ${hostname}:[1-9][^]*http://${hostname}:${port}/health`));
});

test("after kill -9 a node starts again on the same directory, with the same state and its own ports", async () => {
  using folder = tempDir();
  await using first = await startNodeProcess({ dataDir: folder.path });
  const before = await storedIn(folder.path);
  const { properties } = before.document.entities.find(({ name }) => name === "sip")!;
  assert.deepEqual(Object.keys(properties), ["Secret"]);
  assert.match(properties.Secret as string, /^[0-9a-f]{64}$/);
  using _call = await ringForever(first);
  assert.equal(await first.stop("SIGKILL"), null);

  await using second = await startNodeProcess({ dataDir: folder.path, port: first.port });
  assert.deepEqual(await healthOf(second), [200, "ok"]);
  using _again = await ringForever(second);
  assert.deepEqual(await storedIn(folder.path), before);
});

test("listening points that an operator stored are used, unless a flag says otherwise", async () => {
  using folder = tempDir();
  const options = { dataDir: folder.path, port: 0, snmpPort: 0, httpPort: 0, drainTimeout: 0 };
  const [stored, flagged] = [freePort(), freePort()];
  const ListeningPoints = `${hostname}:${stored}/udp`;
  {
    await using node = await startNode({ ...options, sipPort: 0 });
    await node.managed.revisions.change("admin", ({ document }) => ({
      ...document,
      entities: document.entities.map((each) =>
        each.name === "sip" ? { ...each, properties: { ListeningPoints } } : each
      ),
    }));
  }
  for (const [sipPort, port] of [[flagged, flagged], [undefined, stored]]) {
    await using node = await startNode({ ...options, sipPort });
    assert.deepEqual(node.sipPoints(), [{ transport: "udp", address: hostname, port }]);
  }
});

test("SIGTERM to deno task start drains a call for the time given, answering 503, then exits with status 0", async () => {
  await using node = await startNodeProcess({ command: VIA_TASK, args: ["--drain-timeout", "2"] });
  using _call = await ringForever(node);
  node.signal("SIGTERM");
  await node.printed(/Stopping on SIGTERM/);
  assert.deepEqual(await healthOf(node), [503, "stopping"]);
  assert.deepEqual([await node.finished(), node.stderr], [0, ""]);
});

test("SIGHUP drains and stops a node as SIGTERM does", async () => {
  await using node = await startNodeProcess({ command: VIA_TASK, args: ["--drain-timeout", "2"] });
  using _call = await ringForever(node);
  node.signal("SIGHUP");
  await node.printed(/Stopping on SIGHUP/);
  assert.deepEqual(await healthOf(node), [503, "stopping"]);
  assert.deepEqual([await node.finished(), node.stderr], [0, ""]);
});

Deno.test("the banner's call command has the flags that the listening points need", () => {
  const commandFor = (transport: string, address: string, port: number) => callCommand([{ transport, address, port }]);
  assert.equal(commandFor("udp", "127.0.0.1", 5060), "deno task call");
  assert.equal(commandFor("udp", "0.0.0.0", 5070), "deno task call --sip-port 5070");
  assert.equal(commandFor("tcp", "::1", 5060), "deno task call --host ::1 --transport tcp");
  assert.equal(commandFor("tls", "127.0.0.1", 5061), null);
});

test("one Ctrl-C at deno task start begins a drain, and a second ends it at once", async () => {
  await using node = await startNodeProcess({ command: VIA_TASK, args: ["--drain-timeout", "600"] });
  using _call = await ringForever(node);
  node.signalGroup("SIGINT");
  await node.printed(/Stopping on SIGINT/);
  await sleep(2 * SAME_SIGNAL);
  assert.deepEqual(await healthOf(node), [503, "stopping"]);
  node.signalGroup("SIGINT");
  assert.equal(await node.finished(), 0);
  assert.doesNotMatch(node.stderr, /unfinished/);
});

test("at a first start the bundled entities are active, and every bundled service can be activated", async () => {
  using folder = tempDir();
  await using node = await startNode({
    dataDir: folder.path,
    port: 0,
    snmpPort: 0,
    httpPort: 0,
    sipPort: 0,
    drainTimeout: 0,
  });
  const { platform: { runtime }, revisions, reconciler } = node.managed;
  assert.deepEqual(runtime.adaptors.list().map(({ name, state }) => [name, state]), [
    ["sip", "active"],
    ["call-control", "active"],
    ["cdr", "active"],
    ["http", "active"],
  ]);
  const services = runtime.services.list();
  await revisions.change("admin", ({ document }) => ({
    ...document,
    services: services.map(({ definition: { id } }) => ({ id, settings: {}, state: "active" })),
  }));
  await node.managed.settled();
  assert.deepEqual(reconciler.pending(), []);
  assert.ok(services.length > 2 && services.every(({ running }) => running));
});
