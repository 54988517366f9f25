import assert from "node:assert/strict";
import { createConnector } from "ceratops/connector/client";

const TYPE = { name: "Step", vendor: "Test", version: "1.0" };
const token = "a-token-for-the-tests";
const listing = (nodes: string[]) => () => Promise.resolve(Response.json({ nodes }));

Deno.test("URLs and tokens are taken as people write them", async () => {
  const headers: unknown[] = [];
  const fetch = (request: Request) => (headers.push(request.headers.get("Authorization")), listing([])());
  const connector = createConnector({ urls: " a.test:1299, HTTPS://B.test/x/\r\n", token: `${token}\r\n`, fetch });
  assert.deepEqual(await connector.nodes(), ["http://a.test:1299", "https://b.test/x"]);
  assert.deepEqual(headers, [`Bearer ${token}`]);
});

Deno.test("a number or a boolean that is given as text is refused as text", () => {
  const create = (options: object) => () => createConnector({ urls: "a.test", token, ...options });
  assert.throws(create({ timeout: "600" }), { code: "invalid", message: /not the text "600"/ });
  assert.throws(create({ discover: "false" }), { code: "invalid", message: /discover must be the boolean/ });
});

Deno.test("options that cannot work are refused, with no secret in the message", () => {
  const wrong = [{ urls: "" }, { urls: "ftp://a.test" }, { urls: "http://u:secret@a.test" }, { token: "a secret" }];
  for (const options of [...wrong, { token: undefined! }, { timeout: 0 }]) {
    assert.throws(() => createConnector({ urls: "a.test", token, ...options }), (error: Error) => {
      return /^Cannot create a connector/.test(error.message) && !error.message.includes("secret");
    });
  }
});

Deno.test("a client does not learn a node that would take its token out of TLS, or to its own loopback", async () => {
  const fetch = listing(["http://b.test", "https://127.0.0.1:1299", "https://c.test", "no url"]);
  const nodes = await createConnector({ urls: "https://a.test", token, fetch }).nodes();
  assert.deepEqual(nodes, ["https://a.test", "https://c.test"]);
});

Deno.test("a proxy's page is a failure of that node, even with the status 200", async () => {
  for (const status of [200, 404, 502]) {
    const asked: string[] = [];
    const fetch = (request: Request) =>
      asked.push(request.url) === 1 ? Promise.resolve(new Response("<html>", { status })) : listing([])();
    await createConnector({ urls: ["a.test", "b.test"], token, fetch }).nodes();
    assert.deepEqual(asked.sort(), ["http://a.test/nodes", "http://b.test/nodes"]);
  }
});

Deno.test("a payload that JSON would spoil is refused before anything is sent", async () => {
  const activity = createConnector({ urls: "a.test", token, fetch: () => assert.fail() }).createActivity();
  const cycle: unknown[] = [];
  cycle.push(cycle);
  for (const value of [NaN, 1n, new Map(), new Uint8Array(1), () => {}, cycle]) {
    await assert.rejects(activity.fire(TYPE, { value }), { name: "ConnectorError", code: "invalid", inDoubt: false });
  }
  await activity.end();
  await assert.rejects(activity.fire(TYPE), { code: "ended" });
});
