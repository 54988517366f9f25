import assert from "node:assert/strict";
import { initial, on, TimerFired } from "ceratops";
import { route } from "ceratops/rest";
import { z } from "zod";
import { test } from "../../support/permitted.ts";
import { json, restBed, service } from "./bed.ts";

const each = { by: "activity" } as const;
const Ping = route("GET", "/ping");
const Order = route("POST", "/orders", {
  query: z.object({ limit: z.coerce.number().max(9).default(1) }),
  body: z.object({ items: z.array(z.object({ id: z.number() })) }),
});

test("a request finds the most specific route, or gets 404 or 405", async () => {
  await using bed = await restBed();
  const paths = ["/files/{name}", "/files/{name}.{kind}", "/files/{name}.json", "/files/all", "/{area}/all", "/"];
  const files = service("Files", [
    ...paths.map((path) => route("GET", path)).map((type) =>
      initial(type, each, (_, request) => request.respond(200, [type.path, request.params]))
    ),
    initial(route("DELETE", "/files/{other}"), each, (_, request) => request.respond(200, request.params.other)),
  ]);
  await bed.deploy(files);
  for (
    const [path, expected] of Object.entries({
      "/files/a%2Fb%20%C3%A9": ["/files/{name}", { name: "a/b é" }],
      "/files/a.b.c": ["/files/{name}.{kind}", { name: "a", kind: "b.c" }],
      "/files/a.b.json?x=/": ["/files/{name}.json", { name: "a.b" }],
      "/files/.json": ["/files/{name}", { name: ".json" }],
      "/files/%61ll": ["/files/all", {}],
      "/pets/all": ["/{area}/all", { area: "pets" }],
      "/": ["/", {}],
    })
  ) assert.deepEqual(await bed.ask("GET", path), [200, expected]);
  assert.deepEqual(await bed.ask("DELETE", "/files/all"), [200, "all"]);
  assert.deepEqual(await bed.ask("HEAD", "/files/all"), [200, ""]);
  for (const path of ["/files", "/files/", "/files/a/"]) assert.equal((await bed.ask("GET", path))[0], 404);
  assert.equal((await bed.ask("GET", "/files/%FF"))[1].field, "path");
  const refused = await fetch(`${bed.status().url}/files/all`, { method: "PUT" });
  await refused.body?.cancel();
  assert.deepEqual([refused.status, refused.headers.get("allow")], [405, "DELETE, GET, HEAD"]);
  await bed.deactivate(files);
  assert.equal((await bed.ask("GET", "/files/all"))[0], 404);
  assert.deepEqual([bed.counted().requests, bed.counted().clientErrors], [15, 6]);
});

test("a body and a query are checked, and a refusal names the field", async () => {
  await using bed = await restBed();
  await bed.deploy(service("Orders", [
    initial(Order, each, (_, request) => request.respond(201, request.query.limit + request.body.items[0].id + "")),
  ]));
  const good = json({ items: [{ id: 4 }] });
  assert.deepEqual(await bed.ask("POST", "/orders?limit=3", good), [201, "7"]);
  assert.deepEqual(await bed.ask("POST", "/orders", { ...good, body: `\uFEFF${good.body}\r\n` }), [201, "5"]);
  const typed = (type: string) => ({ ...good, headers: { "content-type": type } });
  assert.deepEqual(await bed.ask("POST", "/orders", typed('Application/JSON; charset="UTF-8"')), [201, "5"]);
  for (
    const [query, init, status, field] of [
      ["", json({ items: [{ id: 1 }, { id: "2" }] }), 400, "body.items[1].id"],
      ["?limit=10", good, 400, "query.limit"],
      ["", {}, 400, "body"],
      ["", { ...good, body: "{" }, 400, "body"],
      ["", { ...good, body: Uint8Array.of(34, 255, 34) }, 400, "body"],
      ["", typed("text/plain"), 415, "headers.content-type"],
      ["", typed("application/json; charset=nonesuch"), 415, "body"],
      ["", { ...good, headers: { ...good.headers, "content-encoding": "gzip" } }, 415, "headers.content-encoding"],
    ] as const
  ) {
    const [got, body] = await bed.ask("POST", `/orders${query}`, init);
    assert.deepEqual([got, body.field], [status, field]);
    assert.ok(body.error.startsWith(field));
  }
  await bed.holds(0);
});

test("services get a request by priority until one answers, and each has its own check", async () => {
  await using bed = await restBed();
  const guard = service("Guard", [
    initial(route("GET", "/ping"), each, (_, request, activity) => {
      if (request.header("X-Key") === "right") activity.detach();
      else request.respond(401);
    }),
  ], 10);
  let reached = 0;
  await bed.deploy(service("Answer", [initial(Ping, each, (_, request) => request.respond(200, `${++reached}`))]));
  await bed.deploy(guard);
  assert.deepEqual(await bed.ask("GET", "/ping"), [401, ""]);
  assert.deepEqual(await bed.ask("GET", "/ping", { headers: { "x-key": "right" } }), [200, "1"]);

  for (const [name, body] of Object.entries({ Numbers: z.number(), Texts: z.string() })) {
    const Put = route<"/value", unknown, unknown>("PUT", "/value", { body });
    await bed.deploy(service(name, [initial(Put, each, (_, request) => request.respond(200, name))]));
  }
  assert.deepEqual(await bed.ask("PUT", "/value", json("a")), [200, "Texts"]);
  assert.deepEqual(await bed.ask("PUT", "/value", json(1)), [200, "Numbers"]);
  assert.equal((await bed.ask("PUT", "/value", json(null)))[0], 400);
});

test("a request that is passed over or rolled back gets 503, and one that is kept gets 504", async () => {
  await using bed = await restBed({ RequestTimeout: 2000 }, { allowErrors: true });
  await bed.deploy(service("Moody", [
    initial(Ping, { select: ({ query }) => query.mood !== "absent" }, (_, request) => {
      if (request.query.mood === "silent") return;
      request.respond(200);
      throw new Error("A secret");
    }),
  ]));
  for (const mood of ["absent", "angry"]) {
    assert.deepEqual(await bed.ask("GET", `/ping?mood=${mood}`), [503, { error: "No service answered the request" }]);
  }
  const kept = bed.ask("GET", "/ping?mood=silent");
  await bed.holds(1);
  await bed.advance(1999);
  await bed.holds(1);
  await bed.advance(1);
  assert.equal((await kept)[0], 504);
  await bed.holds(0);
});

test("a request that a limiter refuses gets 503 and reaches no service", async () => {
  await using bed = await restBed();
  let reached = 0;
  await bed.deploy(service("Answer", [initial(Ping, each, (_, request) => request.respond(200, ++reached))]));
  bed.limit("RAEntity/http/Input", 0);
  assert.deepEqual([await bed.ask("GET", "/ping"), reached], [[503, { error: "The node is overloaded" }], 0]);
});

test("a response that HTTP cannot carry rolls its handler back, and a header's text stays text", async () => {
  await using bed = await restBed({}, { allowErrors: true });
  const Echo = route("POST", "/echo", {
    body: z.object({ status: z.number(), body: z.unknown().optional(), headers: z.record(z.string(), z.string()) }),
  });
  await bed.deploy(service("Echo", [
    initial(Echo, each, (_, request) => {
      const { status, body, headers } = request.body;
      assert.throws(() => request.respond(200, "", { location: "/" } as never), /there is no option "location"/);
      request.respond(status, body, { headers });
    }),
  ]));
  for (
    const [given, problem] of [
      [{ headers: { location: "/a\r\nset-cookie: b=c" } }, /no control character/],
      [{ headers: { location: "/\u010d\u010a" } }, /Latin-1/],
      [{ headers: { "a: b": "c" } }, /not the name/],
      [{ headers: { "Content-Length": "1" } }, /the adaptor sets it/],
      [{ status: 101 }, /from 200 to 599/],
      [{ status: 204, body: "a" }, /has no body/],
    ] as const
  ) {
    assert.equal((await bed.ask("POST", "/echo", json({ status: 200, headers: {}, ...given })))[0], 503);
    assert.match(bed.traces.at(-1)!.message, problem);
  }
  const sent = json({ status: 200, body: "<é€>", headers: { "X-Name": "Zoë; a=b" } });
  const response = await fetch(`${bed.status().url}/echo`, { method: "POST", ...sent });
  assert.deepEqual(
    [response.headers.get("x-name"), response.headers.get("content-type"), await response.text()],
    ["Zoë; a=b", "text/plain; charset=utf-8", "<é€>"],
  );
});

const slow = () =>
  service("Slow", [
    initial(Ping, each, (sbb, request, activity) => {
      sbb.state.request = request.id;
      activity.setTimer({ after: 1000 });
    }),
    on(TimerFired, ({ uses: { http }, state }) => {
      assert.equal(http.request(Order, state.request), null);
      http.request(Ping, state.request)!.respond(200, "late");
    }),
  ]);

test("an entity that stops refuses new requests, and lets a later handler answer one under way", async () => {
  await using bed = await restBed();
  await bed.deploy(slow());
  const { url } = bed.status();
  const underWay = bed.ask("GET", "/ping");
  await bed.holds(1);
  await bed.platform.runtime.adaptors.deactivate("http");
  assert.equal((await bed.ask("GET", "/ping"))[0], 503);
  await bed.advance(1000);
  assert.deepEqual(await underWay, [200, "late"]);
  await bed.platform.runtime.kernel.until(() => bed.entity.state === "inactive");
  await assert.rejects(fetch(`${url}/ping`));
});

test("the id of a request that has been answered finds no later one", async () => {
  await using bed = await restBed();
  let earlier = "";
  await bed.deploy(service("Forgetful", [
    initial(Ping, each, ({ uses: { http } }, request) => {
      request.respond(200, [http.request(Ping, earlier) !== null, http.request(Ping, request.id) !== null]);
      earlier = request.id;
    }),
  ]));
  for (const _ of [1, 2]) assert.deepEqual(await bed.ask("GET", "/ping"), [200, [false, true]]);
});

test("a stop that runs out of time answers what is left with 503", async () => {
  await using bed = await restBed();
  await bed.deploy(slow());
  const underWay = bed.ask("GET", "/ping");
  await bed.holds(1);
  await bed.stop();
  assert.equal((await underWay)[0], 503);
});

Deno.test("a path that is not a template is refused where it is written", () => {
  for (const path of ["ping", "/a?b", "/{a", "/{a}{b}", "/{a}/{a}"]) {
    assert.throws(() => route("GET", path), /Cannot use the path/);
  }
});
