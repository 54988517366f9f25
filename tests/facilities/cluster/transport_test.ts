import assert from "node:assert/strict";
import { SecureChannel } from "../../../facilities/cluster/transport/secure_channel.ts";
import { eventually } from "../../support/eventually.ts";
import { freePort } from "../../support/free_ports.ts";
import { test } from "../../support/permitted.ts";

const TEXTS = Array.from({ length: 300 }, (_, n) => JSON.stringify([n, "é\0😀".repeat(n === 150 ? 200_000 : 1)]));

test("nodes exchange text", async (t) => {
  const { startPostgres } = await import("../../support/postgres.ts");
  const { Database } = await import("../../../facilities/storage/postgres/database.ts");
  const { openTransport } = await import("../../../facilities/cluster/transport/node_links.ts");
  await using postgres = await startPostgres();
  await using database = await Database.open(await postgres.newDatabase());
  let epochs = 0;
  async function node(port: number | null, { advertise = undefined as string | undefined, on = database } = {}) {
    const links = await openTransport({ database: on, host: "127.0.0.1", port, advertise });
    const peer = { id: ++epochs, epoch: epochs, address: links.address };
    const [got, refused] = [[] as string[], [] as string[]];
    const transport = links.transportFor(peer.epoch, (_, reason) => refused.push(reason));
    transport.listen((text) => got.push(text));
    return { peer, got, refused, send: transport.send, [Symbol.asyncDispose]: links.close };
  }
  const relayed = async () => (await database.query("select last_value from letters_number_seq"))[0].last_value;

  await t.step("in order over TCP, with nothing in the database", async () => {
    await using a = await node(0), b = await node(0);
    const before = await relayed();
    for (const text of TEXTS) a.send(b.peer, text);
    await eventually(() => assert.equal(b.got.length, TEXTS.length));
    assert.deepEqual([b.got, await relayed()], [TEXTS, before]);
  });

  await t.step("in order through the database, if the receiver has no address, or a wrong one", async () => {
    await using a = await node(null), b = await node(null);
    await using c = await node(0, { advertise: `127.0.0.1:${freePort()}` });
    for (const to of [b, c]) {
      for (const text of TEXTS) a.send(to.peer, text);
      await eventually(() => assert.equal(to.got.length, TEXTS.length));
      assert.deepEqual(to.got, TEXTS);
    }
  });

  await t.step("but not with a node of another cluster", async () => {
    await using other = await Database.open(await postgres.newDatabase());
    await using ours = await node(0), theirs = await node(0, { on: other });
    theirs.send(ours.peer, '"hello"');
    await eventually(() => assert.equal(ours.refused.length, 1));
    assert.deepEqual(ours.got, []);
  });

  await t.step("and take no frame from one that lacks the secret, nor one that was changed or repeated", async () => {
    await using ours = await node(0);
    const connect = () => Deno.connect({ hostname: "127.0.0.1", port: Number(ours.peer.address!.split(":")[1]) });
    using stranger = await connect();
    await stranger.write(new TextEncoder().encode("ceratops-link/1\n".padEnd(16 + 16 + 32 + 100, "x")));
    await eventually(() => assert.deepEqual(ours.refused, ["it is no node of this cluster"]));

    for (const damage of ["changed", "repeated"]) {
      using connection = await connect();
      let last: Uint8Array = new Uint8Array(), meddle = false;
      const write = (bytes: Uint8Array) => {
        const sent = !meddle ? last = bytes : damage === "repeated" ? last : bytes.map((x, i) => i === 5 ? x ^ 1 : x);
        return connection.write(sent);
      };
      const wire = { write, read: (buffer: Uint8Array) => connection.read(buffer) };
      const channel = await SecureChannel.asSender(wire, new TextEncoder().encode(database.secret));
      await channel.send(["good"]);
      meddle = true;
      await assert.rejects(channel.send(["evil"]));
    }
    assert.deepEqual(ours.got, ["good", "good"]);
  });
});
