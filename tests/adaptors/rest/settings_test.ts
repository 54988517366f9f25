import assert from "node:assert/strict";
import { initial } from "ceratops";
import { RestAdaptor, route } from "ceratops/rest";
import { checkValues } from "../../../actors/definitions/field.ts";
import { endpointOf, PROPERTIES } from "../../../adaptors/rest/properties.ts";
import { localHttpProperties } from "../../../management/http_endpoint.ts";
import { freePort } from "../../support/free_ports.ts";
import { test } from "../../support/permitted.ts";
import { tempDir } from "../../support/temp_dir.ts";
import { Identity } from "../sip/transport/authority.ts";
import { restBed, service } from "./bed.ts";

const hostname = "127.0.0.1";
const ping = () =>
  service("Ping", [initial(route("GET", "/ping"), { by: "activity" }, (_, request) => request.respond(204))]);
const whole = (given: Readonly<Record<string, unknown>>) => checkValues("A test", PROPERTIES, given);

test("an update moves the port, and one that cannot work changes nothing", async () => {
  const [first, second] = [freePort(), freePort()];
  await using bed = await restBed({ ListenPort: first });
  await bed.deploy(ping());
  using taken = Deno.listen({ hostname, port: 0 });
  using _elsewhere = Deno.listen({ hostname: "127.0.0.2", port: first });
  for (
    const [changes, problem] of [
      [{ ListenPort: taken.addr.port }, /the port is in use/],
      [{ ListenAddress: "127.0.0.2" }, /the port is in use/],
      [{ ListenPort: second, Truststore: "/no/such/file" }, /Cannot read Truststore/],
      [{ ListenTls: true }, /needs Keystore/],
      [{ BaseUrl: "http://user:secret@a" }, /cannot have a user/],
      [{ BindAddresses: "101:8000" }, /is like \{101\}/],
    ] as const
  ) {
    await assert.rejects(bed.entity.update({ ...changes, MaxRequestSize: 0 }), problem);
    using client = await bed.connect();
    await client.write("GET /ping HTTP/1.0\r\nContent-Length: 1\r\n\r\na");
    assert.match(await client.ended, /^HTTP\/1.1 204/);
    assert.equal(bed.status().url, `http://${hostname}:${first}`);
  }
  await bed.entity.update({ ListenPort: second });
  assert.deepEqual([bed.status().url, await bed.ask("GET", "/ping")], [`http://${hostname}:${second}`, [204, ""]]);
  await assert.rejects(Deno.connect({ hostname, port: first }));
});

test("an entity whose port is taken has an alarm until the port is free", async () => {
  const taken = Deno.listen({ hostname, port: freePort() });
  await using bed = await restBed({ ListenPort: taken.addr.port });
  await bed.deploy(ping());
  await bed.entity.update({ RequestTimeout: 1 });
  assert.deepEqual(bed.alarms().map(({ type }) => type), ["rest.port-unavailable"]);
  taken.close();
  await bed.advance(2000);
  assert.deepEqual([bed.alarms(), await bed.ask("GET", "/ping")], [[], [204, ""]]);
});

test("an update puts TLS on the port", async () => {
  using folder = tempDir();
  const authority = await Identity.create(folder.path, "authority");
  const { certificate, privateKey } = (await authority.issue("a", { names: [{ type: "ip", value: hostname }] }))
    .settings();
  await using bed = await restBed({ ListenPort: freePort() });
  await bed.deploy(ping());
  await assert.rejects(bed.entity.update({ ListenTls: true, Keystore: certificate }), /no whole private key/);
  await bed.entity.update({ ListenTls: true, Keystore: certificate, PrivateKey: privateKey });
  using client = Deno.createHttpClient({ caCerts: [authority.cert] });
  assert.match(bed.status().url, /^https:/);
  assert.equal((await fetch(`${bed.status().url}/ping`, { client })).status, 204);
});

Deno.test("a node listens where BindAddresses says, unless a flag says otherwise", () => {
  const stored = { BindAddresses: " {101}10.0.0.1:81, {102}[fd00::2]:82," };
  const at = (node: number, flags = {}) => Object.values(endpointOf(whole(localHttpProperties(stored, flags)), node));
  assert.deepEqual([at(101), at(102), at(103)], [["10.0.0.1", 81], ["fd00::2", 82], [hostname, 8000]]);
  assert.deepEqual([at(102, { httpPort: 9 }), at(103, { httpPort: 9 })], [["fd00::2", 9], [hostname, 9]]);
  assert.deepEqual([at(101, { host: "::1" }), at(103, { host: "::1" })], [["::1", 81], ["::1", 8000]]);
  assert.throws(() => RestAdaptor.verify(whole({ BindAddresses: "{1}a:1,{1}a:2" })), /node 1 twice/);
});
