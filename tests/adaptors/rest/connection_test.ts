import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { initial } from "ceratops";
import { route } from "ceratops/rest";
import * as fc from "fast-check";
import { BodyReader } from "../../../adaptors/rest/server/body_reader.ts";
import { eventually } from "../../support/eventually.ts";
import { test } from "../../support/permitted.ts";
import { restBed, service } from "./bed.ts";

const POST = "POST /echo HTTP/1.1\r\nHost: a\r\n";
const statuses = (text: string) => [...text.matchAll(/HTTP\/1\.1 (\d+)/g)].map(([, status]) => Number(status));

async function echoBed(properties: Parameters<typeof restBed>[0] = {}) {
  const bed = await restBed(properties);
  await bed.deploy(service("Echo", [
    initial(route("POST", "/echo"), { by: "activity" }, (_, request) => request.respond(200, request.body)),
  ]));
  return bed;
}

test("requests that come together on one connection are answered in order", async () => {
  await using bed = await echoBed();
  using client = await bed.connect();
  await client.write([
    `${POST}Content-Length: 3\r\n\r\none\r\n`,
    `${POST}transfer-encoding:Chunked \r\n\r\n1;a=b\r\nt\r\n02\r\nwo\r\n0\r\nA: b\r\n\r\n`,
    "HEAD /nowhere HTTP/1.1\r\nHost: a\r\n\r\n",
    "POST http://a/echo HTTP/1.0\r\nContent-Length: 5\r\n\r\nthree",
  ].join(""));
  const text = await client.ended;
  assert.deepEqual(statuses(text), [200, 200, 404, 200]);
  assert.match(text, /\r\n\r\noneHTTP[^]*\r\n\r\ntwoHTTP[^{]*connection: close\r\n\r\nthree$/);
});

test("a large body comes back whole, and a client that expects 100 gets it", async () => {
  await using bed = await echoBed({ MaxRequestSize: 8_000_000 });
  const body = Buffer.alloc(8_000_000, "0123456789abc");
  const response = await fetch(`${bed.status().url}/echo`, { method: "POST", body });
  assert.ok(body.equals(await response.bytes()));
  using client = await bed.connect();
  await client.write(`${POST}Content-Length: 2\r\nExpect: 100-continue\r\n\r\n`);
  await client.got(/^HTTP\/1.1 100 Continue\r\n\r\n$/);
  await client.write("ok");
  await client.got(/ 200 [^]*ok$/);
});

test("a request that is malformed or too large is refused, and nothing after it is read", async () => {
  await using bed = await echoBed({ MaxRequestSize: 10 });
  const chunked = `${POST}Transfer-Encoding: chunked\r\n`;
  for (
    const [text, status] of [
      ["hello\r\n\r\n", 400],
      ["POST /echo HTTP/1.1\nHost: a\n\n", 400],
      ["POST /echo HTTP/1.1\r\n\r\n", 400],
      [`${POST}Host: b\r\n\r\n`, 400],
      [`${POST}Content-Length : 1\r\n\r\na`, 400],
      [`${POST}Content-Length: +1\r\n\r\na`, 400],
      [`${POST}Content-Length: 1\r\nContent-Length: 2\r\n\r\nab`, 400],
      [`${POST}A: b\r\n folded\r\n\r\n`, 400],
      [`${chunked}Content-Length: 5\r\n\r\n0\r\n\r\n`, 400],
      [`${chunked}\r\n1\r\nab\r\n0\r\n\r\n`, 400],
      [`${chunked}\r\n1\na\r\n0\r\n\r\n`, 400],
      [`${POST}Transfer-Encoding: gzip, chunked\r\n\r\n`, 501],
      [`${POST}Content-Length: 11\r\nExpect: 100-continue\r\n\r\n`, 413],
      [`${POST}Content-Length: 1000000\r\n\r\n${"a".repeat(1_000_000)}`, 413],
      [`${chunked}\r\n6\r\nabcdef\r\n5\r\n`, 413],
      [`${POST}A: ${"a".repeat(16_384)}\r\n\r\n`, 431],
    ] as const
  ) {
    using client = await bed.connect();
    await client.write(`${text}${POST}\r\n`);
    assert.deepEqual(statuses(await client.ended), [status], text.slice(0, 100));
  }
});

test("a client that is slow gets 408, and one that is idle is closed", async () => {
  await using bed = await echoBed({ ReadTimeout: 1000, IdleTimeout: 5000 });
  using idle = await bed.connect();
  using slow = await bed.connect();
  using silent = await bed.connect();
  await idle.write(`${POST}\r\n`);
  await slow.write(`${POST}Content-Length: 2\r\nExpect: 100-continue\r\n\r\n`);
  await Promise.all([idle.got(/ 200 /), slow.got(/ 100 /)]);
  await eventually(() => assert.equal(bed.counted().connections, 3));
  await bed.advance(1000);
  assert.deepEqual([statuses(await slow.ended), await silent.ended], [[100, 408], ""]);
  await bed.advance(3999);
  assert.equal(bed.counted().connections, 1);
  await bed.advance(1);
  assert.deepEqual(statuses(await idle.ended), [200]);
});

test("a connection past the limit gets 503, until another has closed", async () => {
  await using bed = await echoBed({ MaxConnections: 1 });
  {
    using first = await bed.connect();
    await first.write(`${POST}\r\n`);
    await first.got(/ 200 /);
    assert.deepEqual(await bed.ask("POST", "/echo"), [503, { error: "There are too many connections" }]);
  }
  await eventually(() => assert.equal(bed.counted().connections, 0));
  assert.deepEqual(await bed.ask("POST", "/echo"), [200, ""]);
});

Deno.test("chunks give the same body however the bytes are cut, and leave what follows", () => {
  const chunks = fc.array(fc.uint8Array({ minLength: 1, maxLength: 40 }));
  const property = fc.property(chunks, fc.integer({ min: 1, max: 50 }), (chunks, step) => {
    const framed = chunks.flatMap((chunk) => [`${chunk.length.toString(16)}\r\n`, chunk, "\r\n"]);
    const wire = Buffer.concat([...framed, "0\r\n\r\nnext"].map((part) => Buffer.from(part)));
    const reader = new BodyReader(null, 1000);
    let taken = 0;
    for (let at = 0; at < wire.length; at += step) taken += reader.take(wire.subarray(at, at + step));
    assert.deepEqual([Buffer.from(reader.body!), taken], [Buffer.concat(chunks), wire.length - 4]);
  });
  fc.assert(property, { seed: 1 });
});
