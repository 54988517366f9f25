import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { ActivityEnded, defineEvent, defineSbb, defineService, field, initial, link, on, TimerFired } from "ceratops";
import { ConnectorAdaptor, type ConnectorProperties, defineConnectorEvent } from "ceratops/connector";
import { createConnector } from "ceratops/connector/client";
import { TestBed } from "../../../facilities/testing/test_runtime.ts";
import { freePort } from "../../support/free_ports.ts";
import { test } from "../../support/permitted.ts";
import { tempDir } from "../../support/temp_dir.ts";
import { Identity } from "../sip/transport/authority.ts";

const id = (name: string) => ({ name, vendor: "Test", version: "1.0" });
const token = "a-token-for-the-tests";

const TopUp = defineConnectorEvent({
  id: id("TopUp"),
  fields: { amount: field.integer({ min: 1 }), note: field.string({ default: "" }) },
});
const Any = defineConnectorEvent({ id: id("Any"), parse: (payload) => payload });
const Dated = defineConnectorEvent({ id: id("Dated"), parse: (payload) => new Date(String(payload)) });
const Unlinked = defineConnectorEvent({ id: id("Unlinked"), fields: {} });
const Inner = defineEvent<unknown>({ id: id("Inner") });
const Bound = defineEvent({ id: id("Bound"), bind: (payload: unknown) => payload });
const OpenedBound = defineConnectorEvent({ id: Bound.id, fields: {} });

async function start(properties: Partial<ConnectorProperties> = {}) {
  const runtime = await TestBed.start();
  const heard: unknown[] = [];
  const Port = freePort();
  const uses = { connector: link(ConnectorAdaptor, "connector") };
  const Till = defineService({
    root: defineSbb({
      id: id("Till"),
      uses,
      on: [
        initial(TopUp, { by: "activity" }, (sbb, topUp) => void heard.push([topUp, sbb.event!.address])),
        on([Any, Inner, Bound], (_, payload) => void heard.push(payload)),
        on(Dated, () => {}),
        on(TimerFired, () => {}),
        on(ActivityEnded, () => void heard.push("ended")),
      ],
    }),
  });
  await runtime.addAdaptor("connector", ConnectorAdaptor, { Port, Tokens: [token], ...properties });
  await runtime.deploy(Till);
  const apart = [initial(Unlinked, { by: "activity" }, () => {})];
  await runtime.deploy(defineService({ root: defineSbb({ id: id("Apart"), on: apart }) }));
  const opening = [initial(OpenedBound, { by: "activity" }, () => {})];
  await runtime.deploy(defineService({ root: defineSbb({ id: id("Opening"), uses, on: opening }) }));
  const url = `http://127.0.0.1:${Port}`;
  return {
    runtime,
    heard,
    url,
    Till,
    entity: runtime.platform.runtime.adaptors.get("connector"),
    connector: createConnector({ urls: url, token }),
    async ask(method: string, path: string, body?: BodyInit, Authorization = `Bearer ${token}`) {
      const response = await fetch(url + path, { method, body, headers: { Authorization } });
      return { status: response.status, ...await response.json() };
    },
    [Symbol.asyncDispose]: () => runtime.stop(),
  };
}

test("an outside program fires events with payloads and addresses, and ends its activity", async () => {
  await using rig = await start();
  const activity = rig.connector.createActivity();
  assert.equal(await activity.fire(Any.id, "nobody is attached"), "unhandled");
  assert.equal(await activity.fire(TopUp.id, { amount: 5 }, { address: "E.164:1111" }), "handled");
  assert.equal(await activity.fire(Any.id, ["é\u0000", { deep: null }]), "handled");
  assert.equal(rig.entity.host.adaptor.status!().activities, 1);
  await activity.end();
  await rig.runtime.settle();
  assert.deepEqual(rig.heard, [[{ amount: 5, note: "" }, "E.164:1111"], ["é\u0000", { deep: null }], "ended"]);
  assert.equal(rig.entity.host.adaptor.status!().activities, 0);
});

test("only the connector events of active, linked services can be fired, and a refusal uses no number", async () => {
  await using rig = await start();
  const activity = rig.connector.createActivity();
  for (const type of [Inner.id, Bound.id, TimerFired.id, ActivityEnded.id, Unlinked.id, id("Nothing")]) {
    await assert.rejects(activity.fire(type, {}), { code: "unknown-event", inDoubt: false }, type.name);
  }
  const payloads: [unknown, RegExp][] = [
    [{ amount: 0 }, /amount must be a whole number from 1, not 0/],
    [{ amount: 1, admin: true }, /"admin" is unknown/],
    [undefined, /amount has no default/],
    [[1], /must be an object/],
  ];
  for (const [payload, message] of payloads) {
    await assert.rejects(activity.fire(TopUp.id, payload), { code: "invalid", message });
  }
  await assert.rejects(activity.fire(Dated.id, "2030-01-01"), { code: "invalid", message: /not plain data/ });
  assert.deepEqual(rig.heard, []);
  assert.equal(await activity.fire(TopUp.id, { amount: 1 }), "handled");

  await rig.runtime.deactivate(rig.Till);
  assert.equal(await activity.fire(Any.id, "while it drains"), "handled");
  await activity.end();
  await rig.runtime.settle();
  await assert.rejects(rig.connector.createActivity().fire(TopUp.id, { amount: 1 }), { code: "unknown-event" });
});

test("a request that is malformed, too large or without a token is refused with its cause", async () => {
  await using rig = await start({ MaxBodySize: 1024 });
  for (const header of ["", `Basic ${token}`, `Bearer ${token}x`, "Bearer "]) {
    const { status, nodes } = await rig.ask("POST", "/activities", undefined, header);
    assert.deepEqual([status, nodes], [401, undefined]);
  }
  const { status, activity } = await rig.ask("POST", "/activities");
  assert.equal(status, 201);
  const path = `/activities/${activity}/events/1`;
  const event = (rest: object) => JSON.stringify({ type: Any.id, ...rest });
  const large = event({ payload: "x".repeat(1024) });
  const bodies: [BodyInit, number, RegExp][] = [
    ["", 400, /JSON/],
    [new Uint8Array([34, 0xff, 34]), 400, /UTF-8/],
    ["[]", 400, /JSON object/],
    ["{}", 400, /type must be/],
    [event({ paylod: 1 }), 400, /not "paylod"/],
    [event({ address: "1111" }), 400, /address must be/],
    [event({ payload: JSON.parse("[".repeat(99) + "]".repeat(99)) }), 400, /nested/],
    [large, 413, /MaxBodySize of 1024/],
    [new Blob([large]).stream(), 413, /MaxBodySize of 1024/],
  ];
  for (const [body, expected, message] of bodies) {
    const { status, error } = await rig.ask("PUT", path, body);
    assert.equal(status, expected);
    assert.match(error.message, message);
  }
  for (const wrong of ["/api/slee", `/activities/${activity}/events/0`, `/activities/${activity}`]) {
    assert.equal((await rig.ask("PUT", wrong, event({}))).status, 404);
  }
  assert.equal((await rig.ask("PUT", path, `\uFEFF${event({})}\r\n`)).outcome, "unhandled");
});

test("tokens and the port change while activities go on, and a change that fails leaves all as it was", async () => {
  await using rig = await start();
  const { activity } = await rig.ask("POST", "/activities");
  const next = "the-next-token-for-tests";
  await rig.entity.update({ Tokens: [next] });
  await assert.rejects(rig.connector.nodes(), { code: "unauthorized" });

  const Port = freePort();
  {
    using _taken = Deno.listen({ hostname: "127.0.0.1", port: Port });
    await assert.rejects(rig.entity.update({ Port, Tokens: [token] }), /port \d+: it is in use/);
  }
  await assert.rejects(rig.entity.update({ TlsCertificate: "absent.pem", TlsKey: "absent.pem" }), /no such file/);
  assert.deepEqual(await createConnector({ urls: rig.url, token: next }).nodes(), [rig.url]);

  await rig.entity.update({ Port });
  const response = await fetch(`http://127.0.0.1:${Port}/activities/${activity}/events/1`, {
    method: "PUT",
    headers: { Authorization: `Bearer ${next}` },
    body: JSON.stringify({ type: TopUp.id, payload: { amount: 1 } }),
  });
  assert.deepEqual(await response.json(), { outcome: "handled", nodes: [`http://127.0.0.1:${Port}`] });
});

test("with a certificate, it speaks TLS", async () => {
  using folder = tempDir();
  const authority = await Identity.create(folder.path, "Authority");
  const identity = await authority.issue("node", { names: [{ type: "ip", value: "127.0.0.1" }] });
  const { certificate, privateKey } = identity.settings();
  await using rig = await start({ TlsCertificate: certificate, TlsKey: privateKey });
  using client = Deno.createHttpClient({ caCerts: [authority.cert] });
  const urls = rig.url.replace("http:", "https:");
  const connector = createConnector({ urls, token, fetch: (request) => fetch(request, { client }) });
  assert.equal(await connector.createActivity().fire(TopUp.id, { amount: 1 }), "handled");
  assert.deepEqual(rig.entity.host.adaptor.status!().nodes, [urls]);
});

test("a stopping entity takes no new activity, and lets those that have begun finish", async () => {
  await using rig = await start();
  const activity = rig.connector.createActivity();
  await activity.fire(TopUp.id, { amount: 1 });
  await rig.ask("POST", "/activities");
  await rig.runtime.platform.runtime.adaptors.deactivate("connector");
  const { status, nodes } = await rig.ask("POST", "/activities");
  assert.deepEqual([status, nodes], [503, []]);
  await rig.runtime.advance(2000);
  assert.equal(await activity.fire(Any.id, 1), "handled");
  await activity.end();
  await rig.runtime.settle();
  assert.equal(rig.entity.state, "inactive");
});

Deno.test("properties and event types that cannot work are refused", async () => {
  await using runtime = await TestBed.start();
  const wrong: [Partial<ConnectorProperties>, RegExp][] = [
    [{ Tokens: [] }, /Tokens must list/],
    [{ Tokens: ["short"] }, /16 or more/],
    [{ TlsKey: "key.pem" }, /both TlsCertificate and TlsKey/],
    [{ NodePorts: ["102=70000"] }, /NodePorts takes entries such as/],
    [{ NodePorts: ["102=1", " 102 = 2"] }, /node 102 twice/],
    [{ NodeUrls: ["https://a.test"] }, /NodeUrls takes entries such as/],
  ];
  for (const [properties, message] of wrong) {
    await assert.rejects(runtime.addAdaptor("c", ConnectorAdaptor, { Tokens: [token], ...properties }), message);
  }
  assert.throws(() => defineConnectorEvent({ id: id("Bare") } as never), /either "fields" or "parse"/);
});

test("the client imports nothing but its own files", () => {
  const folder = new URL("../../../adaptors/connector/client/", import.meta.url);
  const text = readdirSync(folder).map((name) => readFileSync(new URL(name, folder), "utf8")).join("\n");
  assert.match(text, /from "\.\/failover\.ts"/);
  assert.doesNotMatch(text, /from "(?!\.\/\w+\.ts")|\bDeno\./);
});
