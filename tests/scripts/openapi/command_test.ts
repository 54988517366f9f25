import assert from "node:assert/strict";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { type Operation, RestAdaptor } from "ceratops/rest";
import { startTestRuntime } from "ceratops/testing";
import { documentOf, json, ref } from "../../adaptors/rest/openapi/documents.ts";
import { eventually } from "../../support/eventually.ts";
import { freePort } from "../../support/free_ports.ts";
import { test } from "../../support/permitted.ts";
import { tempDir } from "../../support/temp_dir.ts";
import { runConsole, startManagedNode } from "../console/console_process.ts";
import shop from "./shop.yaml" with { type: "text" };
import shopUse from "./shop_use.ts.txt" with { type: "text" };

const root = join(import.meta.dirname!, "../../..");
const config = ["--config", join(root, "deno.json")];

async function deno(cwd: string, ...args: string[]) {
  const { code, stdout, stderr } = await new Deno.Command(Deno.execPath(), { args, cwd, env: { NO_COLOR: "1" } })
    .output();
  return { code, stdout: new TextDecoder().decode(stdout), stderr: new TextDecoder().decode(stderr) };
}

const openapi = (cwd: string, ...args: string[]) =>
  deno(cwd, "run", "-A", ...config, join(root, "scripts/main.ts"), "openapi", ...args);

async function succeeds(run: ReturnType<typeof deno>) {
  const { code, stdout, stderr } = await run;
  assert.equal(code, 0, stdout + stderr);
}

const post = (url: string, body: unknown) =>
  fetch(url, { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(body) });

/** Each would set the flag, or break the module, if it were written as it is. */
const AWKWARD = [
  "*/ globalThis.escaped = true; /*",
  '"; globalThis.escaped = true; "',
  "`${globalThis.escaped = true}`\\",
  "a\u2028b\u202e\n// @ts-nocheck\n@ts-expect-error\n```ts\nthrow 1\n```",
  ...["class", "1st", "", "Uint8Array", "NaN", "api", "名前", "ßĸ", "constructor"],
];

function awkwardDocument() {
  const name = (text: string) => encodeURIComponent(text.replaceAll("/", "~1"));
  const each = (make: (text: string) => object) => Object.fromEntries(AWKWARD.map((text) => [text, make(text)]));
  const schemas = each((text) => ({
    description: text,
    properties: each(() => ({ enum: AWKWARD, description: text })),
  }));
  const paths = AWKWARD.map((text, index) => [`/${index}`, {
    post: {
      operationId: text,
      summary: text,
      parameters: [{ name: text || "p", in: "query", description: text, schema: { const: text } }],
      requestBody: { content: { ...json(ref(name(text))).content, "image/png": {} } },
      responses: { 200: { description: text, ...json({ prefixItems: [{ const: { [text]: [] } }], items: false }) } },
    },
  }]);
  const info = { title: AWKWARD[0], version: AWKWARD[3], "x-a": JSON.parse('{"__proto__": 1}') };
  return documentOf({}, { schemas, info, paths: Object.fromEntries(paths) });
}

test("the modules that the command writes", async (t) => {
  using folder = tempDir();
  const cwd = folder.path;
  const write = (name: string, text: string) => writeFileSync(join(cwd, name), text);
  const read = (name: string) => readFileSync(join(cwd, name), "utf8");
  const load = (name: string) => import(pathToFileURL(join(cwd, name)).href);
  const page = readFileSync(join(root, "docs/openapi.md"), "utf8");
  mkdirSync(join(cwd, "texts"));
  write("texts.yaml", /```yaml\n([^]*?)```/.exec(page)![1]);
  write("texts/mod.ts", /```tsx\n([^]*?)```/.exec(page)![1]);
  write("shop.yaml", shop);
  write("use.ts", shopUse);
  write("awkward.json", JSON.stringify(awkwardDocument()));
  await succeeds(openapi(cwd, "texts.yaml", "--out", "texts/api.ts"));
  await succeeds(openapi(cwd, "-o", "shop.ts", "shop.yaml"));
  await succeeds(openapi(cwd, "awkward.json", "--out=awkward.ts"));
  const modules = ["texts/api.ts", "shop.ts", "awkward.ts"];

  await t.step("are formatted, pass the linter, and compile, as wrong use of them does not", async () => {
    await succeeds(deno(cwd, "fmt", "--check", ...modules));
    await succeeds(deno(cwd, "lint", ...modules));
    await succeeds(deno(cwd, "check", ...config, "use.ts", "awkward.ts", "texts/mod.ts"));
    assert.doesNotMatch(read("shop.ts"), /\bany\b/);
  });

  await t.step("keep a document's text as text", async () => {
    const operations = Object.values<Operation>(await load("awkward.ts"));
    assert.equal("escaped" in globalThis, false);
    assert.equal(operations.length, AWKWARD.length);
    for (const { path, "~wire": wire } of operations) {
      const text = AWKWARD[Number(path.slice(1))];
      const body = Object.fromEntries(AWKWARD.map((key) => [key, text]));
      assert.equal(wire.encode({ query: { [text || "p"]: text }, body }).body, body);
    }
    assert.doesNotMatch(read("awkward.ts"), /[\u2028\u202e]|^\s*\/?\*.*(?:@ts-|```)/m);
  });

  await t.step("are checked for being up to date, and replace no other file", async () => {
    await succeeds(openapi(cwd, "shop.yaml", "-o", "shop.ts", "--check"));
    const stale = await openapi(cwd, "shop.yaml", "-o", "shop.ts", "--check", "--base-path", "/v2");
    assert.deepEqual([stale.code, /out of date/.test(stale.stderr)], [1, true]);
    assert.match((await openapi(cwd, "shop.yaml", "-o", "use.ts")).stderr, /did not write it/);
    assert.equal(read("use.ts"), shopUse);
  });

  await t.step("serve and call an API, with a callback", async () => {
    const { Client, Go, heard, Server } = await load("use.ts");
    const port = freePort();
    const BaseUrl = `http://127.0.0.1:${port}/shop/v1`;
    await using runtime = await startTestRuntime();
    await runtime.addAdaptor("http", RestAdaptor, { ListenPort: port });
    await runtime.addAdaptor("client", RestAdaptor, { ListenPort: 0, BaseUrl });
    await runtime.deploy(Server);
    await runtime.deploy(Client);
    await runtime.startActivity().fire(Go, undefined);
    await eventually(async () => {
      await runtime.settle();
      assert.deepEqual(new Set(heard), new Set(["2,3 true", 3, { key: "order/1", parcels: [1, 2] }]));
    });

    const item = { size: "small" };
    const declined = await post(`${BaseUrl}/orders`, { item, payment: { kind: "Card", number: "42" } });
    assert.deepEqual(
      [declined.status, declined.headers.get("content-type"), await declined.json()],
      [402, "application/problem+json", { title: "42 has expired" }],
    );
    const faulty = await post(`${BaseUrl}/orders`, { item, payment: { kind: "Card" } });
    assert.deepEqual([faulty.status, (await faulty.json()).field], [400, "body.payment.number"]);
  });

  await t.step("run in a unit, as the manual shows", async () => {
    const port = freePort();
    await using node = await startManagedNode(["--http-port", String(port)]);
    const run = (...args: string[]) => runConsole(args, { env: node.env, cwd });
    await succeeds(run("install", "texts"));
    for (const name of ["Gateway", "Sender"]) await succeeds(run("activateservice", name));
    await eventually(async () => assert.match((await run("listactivealarms")).stdout, /Delivered: greeting/));
    const response = await post(`http://127.0.0.1:${port}/v1/numbers/6421000111/texts`, { text: 5 });
    assert.equal(response.status, 400);
    assert.ok(page.includes(`\`${await response.text()}\``));
  });
});
