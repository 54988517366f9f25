import assert from "node:assert/strict";
import { initial } from "ceratops";
import { route } from "ceratops/rest";
import { SharedPort } from "../../../facilities/shared_port.ts";
import { startNode } from "../../../management/node.ts";
import { NODE_DEFAULTS } from "../../../management/node_options.ts";
import { NodeProcess } from "../../support/node_process.ts";
import { test } from "../../support/permitted.ts";
import { tempDir } from "../../support/temp_dir.ts";
import { restBed, service } from "./bed.ts";

const hostname = "127.0.0.1";

test("a taken --http-port gets one line and status 1", async () => {
  using taken = Deno.listen({ hostname, port: 0 });
  await using node = new NodeProcess({ httpPort: taken.addr.port });
  assert.equal(await node.finished(), 1);
  assert.match(
    node.stderr,
    new RegExp(`^.*HTTP on ${hostname}:${taken.addr.port}: the port is in use.*--http-port\n$`),
  );
});

test("a node whose default HTTP port is taken starts, with an alarm", async () => {
  using folder = tempDir();
  using taken = Deno.listen({ hostname, port: 0 });
  using restore = new DisposableStack();
  const { httpPort } = NODE_DEFAULTS;
  restore.defer(() => void Object.assign(NODE_DEFAULTS, { httpPort }));
  Object.assign(NODE_DEFAULTS, { httpPort: taken.addr.port });
  await using node = await startNode({ dataDir: folder.path, port: 0, sipPort: 0, snmpPort: 0, onTrace() {} });
  assert.deepEqual([node.managed.health(), node.httpUrl()], ["ok", null]);
  assert.deepEqual(node.managed.platform.alarms.list().map(({ type }) => type), ["rest.port-unavailable"]);
});

test("on a shared port, routes keep their limits, and take no path of management's", async () => {
  await using bed = await restBed({ MaxRequestSize: 4, ReadTimeout: 1000 });
  const port = new SharedPort();
  const { adaptors, facilities, kernel } = bed.platform.runtime;
  await adaptors.deactivate("http");
  await kernel.until(() => bed.entity.state === "inactive");
  facilities.add(port);
  await adaptors.activate("http");
  const echo = service(
    "Echo",
    ["/echo", "/api/echo", "/{any}"].map((path) =>
      initial(route("POST", path), { by: "activity" }, (_, request) => request.respond(200, request.body))
    ),
  );
  await bed.deploy(echo);
  assert.deepEqual([bed.status().url, port.find("http://a/api/echo"), port.find("http://a/health")], [
    null,
    null,
    null,
  ]);
  assert.deepEqual(bed.alarms().map(({ instance }) => instance).sort(), ["/api", "/{any}"]);

  const post = async (body: BodyInit) => {
    const response = await port.find("http://a/echo")!(new Request("http://a/echo?b", { method: "POST", body }), null);
    return [response.status, await response.text()];
  };
  assert.deepEqual(await post("four"), [200, "four"]);
  assert.equal((await post("five!"))[0], 413);
  const stalled = post(new ReadableStream());
  await bed.advance(1000);
  assert.equal((await stalled)[0], 408);
  await bed.deactivate(echo);
  assert.deepEqual([port.find("http://a/echo"), bed.alarms()], [null, []]);
});
