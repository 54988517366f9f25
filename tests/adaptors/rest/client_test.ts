import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer, type RequestListener } from "node:http";
import { createServer as createTlsServer, type ServerOptions } from "node:https";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";
import { defineEvent, initial, on } from "ceratops";
import { type Answer, type RestProvider, route } from "ceratops/rest";
import { eventually } from "../../support/eventually.ts";
import { freePort } from "../../support/free_ports.ts";
import { test } from "../../support/permitted.ts";
import { tempDir } from "../../support/temp_dir.ts";
import { Identity } from "../sip/transport/authority.ts";
import { id, json, restBed, service, type TestSbb } from "./bed.ts";

const Get = route("GET", "/things/{name}");
const Post = route("POST", "/things/{name}");
const Run = defineEvent<(sbb: TestSbb) => unknown>({ id: id("Run") });
const thing = (name = "a") => ({ params: { name } });

async function peer(answer: RequestListener, tls?: ServerOptions) {
  const server = tls === undefined ? createServer(answer) : createTlsServer(tls, answer);
  const counts = { requests: 0, opened: 0, closed: 0 };
  server.on("request", () => counts.requests++);
  server.on("connection", (socket) => (counts.opened++, socket.on("close", () => counts.closed++)));
  await once(server.listen(0, "127.0.0.1"), "listening");
  const baseUrl = `${tls ? "https" : "http"}://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return { baseUrl, counts, [Symbol.dispose]: () => void server.close().closeAllConnections() };
}

async function clientBed(properties: Parameters<typeof restBed>[0] = {}) {
  const bed = await restBed({ Listen: false, ...properties }, { settings: { handlerDeadline: 60_000 } });
  const answers: Answer[] = [];
  await bed.deploy(service("Client", [
    initial(Run, { by: "activity" }, (sbb, work) => work(sbb)),
    on(Post.answered, (_, answer) => void answers.push(answer)),
  ]));
  const run = (work: (sbb: TestSbb) => unknown) => bed.startActivity().fire(Run, work);
  const within = <T>(work: (http: RestProvider) => Promise<T>) =>
    new Promise<T>((resolve, reject) => void run((sbb) => work(sbb.uses.http).then(resolve, reject)));
  return Object.assign(bed, { answers, run, within });
}

test("an awaited request carries its values as text, and any status is a response", async () => {
  using server = await peer(async (request, response) => {
    const { url, headers } = request;
    response.writeHead(302, { "Content-Type": "application/json", "Location": "/elsewhere" });
    response.end(JSON.stringify([url, headers["x-key"], headers["content-type"], await text(request)]));
  });
  await using bed = await clientBed({ BaseUrl: `${server.baseUrl}/v1/` });
  const input = { params: { name: "../é?#" }, query: { a: ["1&b=2", 3] }, body: { b: "€" } };
  const { status, headers, body } = await bed.within((http) => http.call(Post, input, { headers: { "X-Key": "k" } }));
  assert.deepEqual([status, headers.location], [302, "/elsewhere"]);
  assert.deepEqual(body, ["/v1/things/..%2F%C3%A9%3F%23?a=1%26b%3D2&a=3", "k", "application/json", '{"b":"€"}']);
  for (
    const [name, options, problem] of [
      ["..", {}, /a segment cannot be/],
      ["", {}, /give a value for name/],
      ["a", { headers: { a: "b\r\nc: d" } }, /no control character/],
      ["a", { url: "file:///a" }, /begins with http/],
      ["a", { timeout: 0 }, /the timeout is from/],
    ] as const
  ) await assert.rejects(bed.within((http) => http.call(Get, thing(name), options)), problem);
  const misspelt = { baseURL: server.baseUrl } as never;
  await assert.rejects(bed.within((http) => http.call(Get, thing(), misspelt)), /no option "baseURL"/);
  await assert.rejects(bed.within((http) => Promise.try(() => http.send(Get, thing(), misspelt))), /no option/);
  assert.equal(server.counts.requests, 1);
});

test("a request that is sent leaves only at commit, and its outcome is one event", async () => {
  using server = await peer((request, response) => response.setHeader("content-type", "text/plain").end(request.url));
  await using bed = await clientBed({ BaseUrl: server.baseUrl });
  await bed.run((sbb) => (sbb.uses.http.send(Post, thing("never")).attach(), sbb.setRollbackOnly()));
  await bed.run((sbb) => sbb.uses.http.send(Post, thing("once")).attach());
  await bed.holds(0);
  await bed.run((sbb) => sbb.uses.http.send(Post, thing(), { baseUrl: `http://127.0.0.1:${freePort()}` }).attach());
  await bed.holds(0);
  assert.deepEqual(bed.answers.map(({ response, failure }) => response?.body ?? failure?.reason), [
    "/things/once",
    "connection",
  ]);
  assert.deepEqual([server.counts.requests, bed.counted().outgoingRequests, bed.counted().outgoingFailures], [1, 2, 1]);
});

test("requests share the connections to a server, and an unused one is closed", async () => {
  using server = await peer((_, response) => void setTimeout(() => response.end(), 5));
  await using bed = await clientBed({ BaseUrl: server.baseUrl, MaxOutgoingConnections: 2 });
  await bed.within((http) => Promise.all(Array.from({ length: 12 }, () => http.call(Get, thing()))));
  assert.deepEqual(server.counts, { requests: 12, opened: 2, closed: 0 });
  await bed.entity.update({ OutgoingIdleTimeout: 20 });
  await bed.within((http) => http.call(Get, thing()));
  // The server itself would close them after 5 s.
  await eventually(() => assert.deepEqual(server.counts, { requests: 13, opened: 3, closed: 3 }), 4000);
});

test("a request fails when the queue is full, when it has waited too long, and when its entity stops", async () => {
  using server = await peer(() => {});
  await using bed = await clientBed({ BaseUrl: server.baseUrl, MaxOutgoingConnections: 1, MaxOutgoingRequests: 2 });
  const reasons = () => bed.answers.map(({ failure }) => failure!.reason);
  await bed.run((sbb) => [1, 2, 3].forEach(() => sbb.uses.http.send(Post, thing()).attach()));
  await eventually(() => assert.equal(server.counts.requests, 1));
  await bed.advance(4999);
  assert.deepEqual(reasons(), ["overloaded"]);
  await bed.advance(1);
  assert.deepEqual(reasons(), ["overloaded", "overloaded"]);
  await bed.advance(5000);
  await bed.holds(0);
  assert.deepEqual(reasons().slice(2), ["timeout"]);
  await bed.run((sbb) => sbb.uses.http.send(Post, thing()).attach());
  const awaited = assert.rejects(bed.within((http) => http.call(Get, thing())), { reason: "stopping" });
  await eventually(() => assert.deepEqual([server.counts.requests, bed.status().outgoingUnderWay], [2, 2]));
  await bed.platform.runtime.adaptors.deactivate("http");
  await awaited;
  assert.deepEqual(reasons().slice(3), ["stopping"]);
  await eventually(() => assert.equal(server.counts.closed, server.counts.opened));
});

test("a response that is too long, cut short or not what it says is a failure", async () => {
  using server = await peer(({ url }, response) => {
    if (url === "/things/endless") return void response.write("a".repeat(11));
    if (url === "/things/announced") return response.writeHead(200, { "content-length": 11 }).flushHeaders();
    if (url === "/things/cut") return void response.write("a", () => response.destroy());
    response.writeHead(200, { "content-type": "application/json" }).end("{");
  });
  await using bed = await clientBed({ BaseUrl: server.baseUrl, MaxResponseSize: 10 });
  const reasons = { endless: "too-large", announced: "too-large", cut: "connection", broken: "invalid-response" };
  for (const [name, reason] of Object.entries(reasons)) {
    await assert.rejects(bed.within((http) => http.call(Get, thing(name))), { name: "RestFailure", reason });
  }
});

test("only an idempotent request is sent again when a kept connection closes under it", async () => {
  const used = new WeakSet();
  using server = await peer(({ socket }, response) =>
    void (used.has(socket) ? socket.destroy() : (used.add(socket), response.end()))
  );
  await using bed = await clientBed({ BaseUrl: server.baseUrl });
  for (const _ of [1, 2]) {
    assert.equal((await bed.within((http) => http.call(Get, thing()))).status, 200);
    await bed.settle();
  }
  await assert.rejects(bed.within((http) => http.call(Post, thing())), { reason: "connection" });
  assert.equal(server.counts.requests, 4);
});

test("a request that times out on a kept connection is not sent again", async () => {
  using server = await peer(({ url }, response) => void (url === "/things/a" && response.end()));
  await using bed = await clientBed({ BaseUrl: server.baseUrl });
  await bed.within((http) => http.call(Get, thing()));
  await bed.settle();
  const late = assert.rejects(bed.within((http) => http.call(Get, thing("b"), { timeout: 50 })), { reason: "timeout" });
  await eventually(() => assert.equal(server.counts.requests, 2));
  await bed.advance(50);
  await late;
  await eventually(() => assert.equal(server.counts.closed, 1));
  await bed.within((http) => http.call(Get, thing()));
  assert.deepEqual(server.counts, { requests: 3, opened: 2, closed: 1 });
});

test("over TLS, a request reaches only a server with a trusted certificate for its host", async () => {
  using folder = tempDir();
  const [authority, stranger] = await Promise.all(["a", "b"].map((name) => Identity.create(folder.path, name)));
  const names = [{ type: "ip" as const, value: "127.0.0.1" }];
  const [good, own] = [await authority.issue("server", { names }), await authority.issue("client")];
  const Keystore = own.save(`${own.cert}\n${own.key}`);
  await using bed = await clientBed({ Truststore: authority.save(authority.cert), Keystore });
  const answer: RequestListener = (_, response) => response.end();
  using trusted = await peer(answer, { key: good.key, cert: good.cert, ca: authority.cert, requestCert: true });
  for (const _ of [1, 2]) {
    assert.equal((await bed.within((http) => http.call(Get, thing(), { baseUrl: trusted.baseUrl }))).status, 200);
    await bed.settle();
  }
  assert.equal(trusted.counts.opened, 1);
  for (const { key, cert } of [await stranger.issue("server", { names }), own, good.forgedAsVersion1()]) {
    using server = await peer(answer, { key, cert });
    await assert.rejects(bed.within((http) => http.call(Get, thing(), { baseUrl: server.baseUrl })), {
      reason: "connection",
    });
    assert.equal(server.counts.requests, 0);
  }
});

test("a callback finds the entity that asked for it, which then answers its own client", async () => {
  const [Start, Done] = [route("POST", "/orders/{order}"), route("POST", "/orders/{order}/done")];
  await using worker = await restBed();
  await worker.deploy(service("Worker", [
    initial(Post, { by: "activity" }, ({ uses: { http } }, request) => {
      request.respond(202);
      http.send(Done, { params: { order: "" }, body: request.params }, { url: request.body as string });
    }),
  ]));
  await using front = await restBed({ BaseUrl: worker.status().url });
  const byOrder = { select: ({ params }: { params: { order: string } }) => ({ name: params.order }) };
  await front.deploy(service("Front", [
    initial(Start, byOrder, ({ uses: { http }, state }, request) => {
      state.request = request.id;
      http.send(Post, { ...thing(`for ${request.params.order}`), body: http.urlOf(Done, request.params) });
    }),
    initial(Done, byOrder, ({ uses: { http }, state }, callback) => {
      callback.respond(204);
      http.request(Start, state.request)!.respond(200, callback.body);
    }),
  ]));
  assert.deepEqual(await Promise.all(["a%2Fb", "c"].map((order) => front.ask("POST", `/orders/${order}`, json(1)))), [
    [200, { name: "for a/b" }],
    [200, { name: "for c" }],
  ]);
  await Promise.all([front.holds(0), worker.holds(0)]);
});
