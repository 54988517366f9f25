import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { createPrivateKey } from "node:crypto";
import { join } from "node:path";
import { createClient } from "../../../management/client/client.ts";
import { readConsoleToken } from "../../../management/security/console_token.ts";
import { readServerIdentity } from "../../../facilities/certificates/pem_files.ts";
import { DAY, Identity } from "../../adaptors/sip/transport/authority.ts";
import { freePort } from "../../support/free_ports.ts";
import { NodeProcess, startNodeProcess } from "../../support/node_process.ts";
import { test } from "../../support/permitted.ts";
import { tempDir } from "../../support/temp_dir.ts";

const OUT = { code: "unauthenticated" };
const SHOWN = /admin, with the password (\w+)/;
const LOOPBACK = { names: [{ type: "ip" as const, value: "127.0.0.1" }] };

test("the first start that succeeds shows a password, which no file holds and no later start shows", async () => {
  using folder = tempDir();
  const dataDir = folder.path;
  using taken = Deno.listen({ hostname: "127.0.0.1", port: freePort() });
  for (const ports of [{ port: taken.addr.port }, { sipPort: taken.addr.port }]) {
    await using failed = new NodeProcess({ dataDir, ...ports });
    assert.deepEqual([await failed.finished(), failed.stdout, readConsoleToken(dataDir)], [1, "", null]);
  }
  await using first = await startNodeProcess({ dataDir });
  const [, password] = SHOWN.exec(first.stdout)!;
  await createClient({ url: first.url, password }).createUser({ user: "ann", role: "view", password: "ann's secret" });
  await first.stop("SIGKILL");
  for (const { name } of [...Deno.readDirSync(dataDir)].filter(({ isFile }) => isFile)) {
    const bytes = Buffer.from(Deno.readFileSync(join(dataDir, name)));
    assert.ok(!bytes.includes(password) && !bytes.includes("ann's secret"), name);
  }
  await using second = await startNodeProcess({ dataDir });
  assert.doesNotMatch(second.stdout, SHOWN);
  const { items } = await createClient({ url: second.url, password }).listAuditLog({ operation: "createUser" });
  assert.deepEqual(items.map(({ user, address, input }) => [user, address, input]), [
    ["admin", "127.0.0.1", { user: "ann", role: "view", password: "********" }],
  ]);
  assert.equal(first.stderr + second.stderr, "");
});

test("the console's token is its owner's alone, lasts for one run, and can be revoked or turned off", async () => {
  using folder = tempDir();
  const dataDir = folder.path;
  await using first = await startNodeProcess({ dataDir });
  const old = readConsoleToken(dataDir)!;
  assert.equal(Deno.statSync(join(dataDir, "console.token")).mode! & 0o777, 0o600);
  assert.deepEqual(await createClient(old).whoAmI(), { name: "admin", role: "admin", token: "console" });
  await first.stop("SIGKILL");

  await using second = await startNodeProcess({ dataDir });
  await assert.rejects(createClient({ ...old, url: second.url }).whoAmI(), OUT);
  const client = createClient(readConsoleToken(dataDir)!);
  await client.revokeToken({ id: "console" });
  await assert.rejects(client.whoAmI(), OUT);
  assert.equal(readConsoleToken(dataDir), null);
  await second.stop();

  await using third = await startNodeProcess({ dataDir });
  await third.stop();
  assert.equal(readConsoleToken(dataDir), null);
  await using _fourth = await startNodeProcess({ dataDir, args: ["--console-token", "off"] });
  assert.equal(readConsoleToken(dataDir), null);
});

test("with a certificate, the management port speaks only TLS, in HTTP/1.1 and HTTP/2", async () => {
  using folder = tempDir();
  const ca = await Identity.create(folder.path, "CA");
  const { certificate, privateKey } = (await (await ca.issue("Middle", { ca: true })).issue("node", LOOPBACK))
    .settings();
  await using node = await startNodeProcess({ args: ["--tls-cert", certificate, "--tls-key", privateKey] });
  const { url, token } = readConsoleToken(node.dataDir)!;
  assert.equal(url, `https://127.0.0.1:${node.port}`);
  for (const http2 of [false, true]) {
    using client = Deno.createHttpClient({ caCerts: [ca.cert], http1: !http2, http2 });
    const headers = { Authorization: `Bearer ${token}`, Origin: url };
    const response = await fetch(`${url}/api/tokens`, { client, method: "POST", headers, body: '{"label":"a"}' });
    assert.equal((await response.json()).label, "a");
  }
  for (const base of [url, node.url]) await assert.rejects(fetch(`${base}/health`));
  assert.equal(node.stderr, "");
});

test("a node warns of an address beyond loopback with no TLS, and of a certificate that has expired", async () => {
  await using open = await startNodeProcess({ args: ["--host", "0.0.0.0"] });
  await open.printed(/WARNING .* in the clear.*--tls-cert/);
  assert.equal(readConsoleToken(open.dataDir)!.url, open.url);
  await open.stop();
  using folder = tempDir();
  const ca = await Identity.create(folder.path, "CA");
  const { certificate, privateKey } = (await ca.issue("node", { notAfter: new Date(Date.now() - DAY) })).settings();
  await using old = await startNodeProcess({ args: ["--tls-cert", certificate, "--tls-key", privateKey] });
  await old.printed(/WARNING .*certificate expired/);
});

test("a start with half of the TLS flags, or a bad file, gets one line and status 1", async () => {
  using folder = tempDir();
  const none = join(folder.path, "none.pem");
  const starts: [string[], RegExp][] = [
    [["--tls-cert", none], /^.*go together.*\n$/],
    [["--tls-cert", none, "--tls-key", none], /^Cannot read the TLS certificate .*none.pem: there is no such file\n$/],
  ];
  for (const [args, line] of starts) {
    await using node = new NodeProcess({ args });
    assert.deepEqual([await node.finished(), node.stdout], [1, ""]);
    assert.match(node.stderr, line);
  }
});

test("TLS files are read however they were saved, and each fault is named", async () => {
  using folder = tempDir();
  const ca = await Identity.create(folder.path, "CA");
  const middle = await ca.issue("Middle", { ca: true });
  const { cert, key } = await middle.issue("node");
  const read = (certificate: string | Uint8Array, key: string | Uint8Array) =>
    readServerIdentity({ certificate: ca.save(certificate), key: ca.save(key) });
  const clean = await read(cert, key);
  const windows = (text: string) => Buffer.from(`\ufeff${text.replaceAll("\n", " \r\n")}`, "utf16le");
  const own = cert.replace(middle.cert, "");
  assert.deepEqual(await read(windows(cert), windows(key)), clean);
  assert.deepEqual(await read(`Bag Attributes\n${key}\n${middle.cert}${own}`, `${cert}\n${key}`), clean);
  const encrypted = createPrivateKey(key).export({
    type: "pkcs8",
    format: "pem",
    cipher: "aes-256-cbc",
    passphrase: "a",
  });
  await assert.rejects(read(cert, encrypted), /TLS key .*encrypted/);
  await assert.rejects(read(cert, ca.key), /TLS key .* is not that of/);
  await assert.rejects(read(key, cert), /TLS certificate .*holds no certificate/);
  await assert.rejects(read(cert, ""), /TLS key .*holds no whole private key/);
  await assert.rejects(read(cert.slice(0, -50), key), /cut short/);
  await assert.rejects(read(cert.replace(/\n.{8}/, "\nAAAAAAAA"), key), /damaged/);
  await assert.rejects(readServerIdentity({ certificate: folder.path, key: folder.path }), /not a file/);
});
