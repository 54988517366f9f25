import assert from "node:assert/strict";
import { setImmediate } from "node:timers/promises";
import type { ServiceDefinition } from "ceratops";
import { recordCdrs } from "ceratops/cdr";
import { B2BUA, FindMeFollowMe, FMFM_SUBSCRIBERS, FollowMeSpec, Proxy, Registrar } from "ceratops/services";
import { addSipAdaptor, type SipPeer } from "ceratops/sip/testing";
import { SqlAdaptor } from "ceratops/sql";
import { startTestRuntime, type TestRuntime } from "ceratops/testing";
import { SUBSCRIBERS, SubscriberSpec } from "../../../services/subscribers.ts";
import { clientOf, documented } from "../../adaptors/sql/rig.ts";
import { eventually } from "../../support/eventually.ts";
import { test } from "../../support/permitted.ts";
import { startPostgres } from "../../support/postgres.ts";
import { answers, exchange, fails, heard, invite, refuses, talks } from "../office.ts";

const SETTINGS = { LocationDataSource: "location" };

/** The same runtime, but one that settles only once its handlers have had their answers from the database. */
function patient(runtime: TestRuntime): TestRuntime {
  const settle = runtime.settle.bind(runtime);
  runtime.settle = () => eventually(() => settle().then(() => assert.equal(runtime.census().transactions, 0)));
  return runtime;
}

async function openNode(url: string, service: ServiceDefinition = Proxy) {
  const runtime = patient(await startTestRuntime());
  const network = await addSipAdaptor(runtime, { ListeningPoints: "0.0.0.0:5060/[udp|tcp]" });
  await runtime.createTable(SubscriberSpec, SUBSCRIBERS);
  await runtime.createTable(FollowMeSpec, FMFM_SUBSCRIBERS, {
    "dave@localhost": { BackupAddresses: ["sip:bob@localhost"] },
  });
  await recordCdrs(runtime);
  await runtime.addAdaptor("location", SqlAdaptor, { Url: url, QueryTimeout: 30_000 });
  for (const each of [Registrar, service]) await runtime.deploy(each, SETTINGS);
  const peer = network.peer.bind(network);
  return { runtime, peer, alice: peer("alice"), [Symbol.asyncDispose]: () => runtime.stop() };
}

const contacts = async (phone: SipPeer) => (await phone.register({ headers: { Contact: null } })).headers("Contact");

test("the SQL location service", async (t) => {
  await using server = await startPostgres();
  const url = await server.newDatabase();
  await using client = clientOf(url);
  await client.unsafe(documented("create table registrations"));
  const registered = async () =>
    (await client`select sipaddress from registrations`).map((row) => row.sipaddress).sort();
  const step = (name: string, play: () => Promise<void>) =>
    t.step(name, () => client`truncate registrations`.then(play));

  for (const service of [Proxy, B2BUA]) {
    await step(`${service.id.name} finds a phone in the table, also after a redirect`, async () => {
      await using node = await openNode(url, service);
      const { alice } = node;
      const [bob, carol] = [node.peer("bob"), node.peer("carol")];
      for (const phone of [bob, carol]) await phone.register();
      assert.deepEqual([await registered(), node.runtime.census().names], [["bob@localhost", "carol@localhost"], 0]);
      invite(alice, bob.uri);
      await talks(alice, bob);
      invite(alice, bob.uri);
      await refuses(bob, 302, undefined, { headers: { Contact: `<${carol.uri}>` } });
      await alice.nextResponse(181);
      await talks(alice, carol);
      for (const nobody of ["sip:nobody@localhost", "sip:%00'@localhost"]) {
        invite(alice, nobody);
        await fails(alice, 404);
      }
    });

    await step(`${service.id.name} rings nobody for a call that is cancelled during the lookup`, async () => {
      await using node = await openNode(url, service);
      const { alice } = node;
      const bob = node.peer("bob");
      await bob.register();
      await client.begin(async (holding) => {
        await holding`lock table registrations`;
        const offer = invite(alice, bob.uri);
        await eventually(async () => assert.equal((await holding`select from pg_locks where not granted`).length, 1));
        alice.cancel(offer);
        await setImmediate().then(() => setImmediate());
      });
      await alice.nextResponse(200, "CANCEL");
      await fails(alice, 487);
      assert.deepEqual([await heard(bob), node.runtime.census().entities], [[], 0]);
    });
  }

  await step("FindMeFollowMe finds a backup in the table", async () => {
    await using node = await openNode(url, FindMeFollowMe);
    const bob = node.peer("bob");
    await bob.register();
    invite(node.alice, "sip:dave@localhost");
    await talks(node.alice, bob);
  });

  await step("the B2BUA follows a phone to its new connection", async () => {
    await using node = await openNode(url, B2BUA);
    const bob = node.peer("bob", { transport: "tcp", accepts: [], sentBy: "192.168.1.5:5060" });
    await bob.register();
    invite(node.alice, bob.uri);
    const { answer } = await answers(node.alice, bob);
    bob.disconnect();
    await bob.register();
    await exchange(node.alice, answer, bob, "BYE");
  });

  await step("a binding comes back whole, a stale REGISTER is refused, and expired rows go", async () => {
    await using node = await openNode(url);
    const [bob, carol] = [node.peer("bob"), node.peer("carol")];
    const Contact = `"B'o\\"b" <${bob.contact}>;q=0.25;+sip.instance="<urn:uuid:1>";reg-id=1`;
    const first = await bob.register({ headers: { Contact, Expires: 60, CSeq: "7 REGISTER" } });
    assert.deepEqual(await contacts(bob), first.headers("Contact"));
    bob.request("REGISTER", "sip:localhost", { headers: { Contact, "Call-ID": first.callId, CSeq: "6 REGISTER" } });
    await bob.nextResponse(500);
    await node.runtime.advance(60_000);
    assert.deepEqual([await contacts(bob), await registered()], [[], ["bob@localhost"]]);
    await carol.register();
    assert.deepEqual(await registered(), ["carol@localhost"]);
    await carol.register({ headers: { Contact: "*", Expires: 0 } });
    assert.deepEqual(await registered(), []);
  });

  await step("two nodes that register one user at once lose no binding", async () => {
    await using one = await openNode(url);
    await using two = await openNode(url);
    const phones = [6001, 6002, 6003, 6004, 6005, 6006].map((port) => (port % 2 ? one : two).peer("bob", { port }));
    await Promise.all(phones.map((phone) => phone.register()));
    assert.equal((await contacts(phones[0])).length, 6);
  });

  await step("while the database is down, calls to users and registrations get 503, and calls go on", async () => {
    await using node = await openNode(url);
    const { alice } = node;
    const bob = node.peer("bob");
    await bob.register();
    invite(alice, bob.uri);
    const { answer } = await answers(alice, bob);
    await server.stop();
    invite(alice, bob.uri);
    assert.equal((await fails(alice, 503)).reason, "Location Service Unavailable");
    bob.request("REGISTER", "sip:localhost");
    assert.notEqual((await bob.nextResponse(503)).header("Retry-After"), null);
    await exchange(alice, answer, bob, "BYE");
  });
});
