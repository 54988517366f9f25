import assert from "node:assert/strict";
import { once } from "node:events";
import { createClient } from "ceratops";
import { SharedPort } from "../../facilities/shared_port.ts";
import { startNode } from "../../management/node.ts";
import { clientAddress } from "../../management/single_port.ts";
import { test } from "../support/permitted.ts";
import { tempDir } from "../support/temp_dir.ts";

Deno.test("a client's address is the last in the header that is named, or else a peer's that is no proxy's", () => {
  const cases = [
    ["127.0.0.1", undefined, "198.51.100.7", null],
    ["10.1.2.3", undefined, "", null],
    [undefined, undefined, "", null],
    ["203.0.113.9", undefined, "198.51.100.7", "203.0.113.9"],
    ["127.0.0.1", "X-Forwarded-For", "127.0.0.1, 198.51.100.7", "198.51.100.7"],
    ["127.0.0.1", "x-forwarded-for", "198.51.100.7:4711", "198.51.100.7"],
    ["127.0.0.1", "X-Forwarded-For", "[2001:db8::1]:4711", "2001:db8::1"],
    ["127.0.0.1", "X-Forwarded-For", "198.51.100.7, unknown", null],
    ["127.0.0.1", "X-Real-Ip", "198.51.100.7", null],
  ] as const;
  for (const [peer, header, value, expected] of cases) {
    const request = new Request("http://localhost/", { headers: { "X-Forwarded-For": value } });
    assert.equal(clientAddress(request, peer, header), expected, `${peer} ${header} ${value}`);
  }
});

Deno.test("a mount serves its path and what is beneath it, and cannot take another's", () => {
  const port = new SharedPort();
  const serve = () => new Response();
  const unmount = port.mount("/rest", serve);
  const found = ["/rest", "/rest/a", "/rest?a", "/restful", "/api/rest", "/"].map((path) =>
    port.find(`http://h${path}`)
  );
  assert.deepEqual(found, [serve, serve, serve, null, null, null]);
  for (const path of ["/rest", "/api"]) assert.throws(() => port.mount(path, serve), /it is taken/);
  for (const path of ["/", "rest", "/a/b"]) assert.throws(() => port.mount(path, serve), /give one segment/);
  unmount();
  assert.equal(port.find("http://h/rest"), null);
});

/** Sends a REGISTER on a new connection, and gives the response. */
async function register(url: string, headers: Record<string, string> = {}) {
  const socket = new WebSocket(`${url.replace("http", "ws")}/sip`, { protocols: ["sip"], headers });
  await once(socket, "open");
  socket.send([
    "REGISTER sip:localhost SIP/2.0",
    `Via: SIP/2.0/WS phone.invalid;branch=z9hG4bK${crypto.randomUUID()}`,
    "From: <sip:alice@localhost>;tag=1",
    "To: <sip:alice@localhost>",
    `Call-ID: ${crypto.randomUUID()}`,
    "CSeq: 1 REGISTER",
    "Max-Forwards: 70",
    "Content-Length: 0\r\n\r\n",
  ].join("\r\n"));
  const [{ data }] = await once(socket, "message");
  socket.close();
  await once(socket, "close");
  return data as string;
}

test("SIP shares the management port, where nobody is trusted, through changes of its entity", async () => {
  using folder = tempDir();
  const singlePort = { addressHeader: "X-Forwarded-For" };
  await using node = await startNode({ dataDir: folder.path, port: 0, adminPassword: "a password", singlePort });
  const client = createClient({ url: node.url, password: "a password" });
  const refusal = async (headers = {}) => {
    const response = await fetch(`${node.url}/sip`, { headers });
    return `${response.status} ${await response.text()}`;
  };
  assert.equal(node.managed.snmp.address, null);
  assert.match(await refusal(), /^426 .*asks for no WebSocket/);
  const socket = new WebSocket(`${node.url.replace("http", "ws")}/sip`);
  await Promise.all(["error", "close"].map((type) => new Promise((resolve) => socket.addEventListener(type, resolve))));
  assert.match(await register(node.url), /^SIP\/2.0 401 [^]*received=100::/);

  const properties = { TrustedNetworks: ["0.0.0.0/0", "::/0"], ListeningPoints: "127.0.0.1:0/udp", MaxConnections: 5 };
  await client.updateAdaptorEntity({ entity: "sip", properties });
  assert.deepEqual(node.sipPoints().map(({ transport }) => transport), ["ws", "ws"]);
  assert.match(await register(node.url, { "X-Forwarded-For": "127.0.0.1" }), /^SIP\/2.0 401 [^]*received=127.0.0.1/);

  await client.deactivateAdaptorEntity({ entity: "sip" });
  assert.match(await refusal(), /^404 /);
  await client.activateAdaptorEntity({ entity: "sip" });
  assert.match(await register(node.url), /^SIP\/2.0 401 /);
});
