import assert from "node:assert/strict";
import { ProcessCluster } from "../support/cluster_processes.ts";
import { test } from "../support/permitted.ts";
import { startPostgres } from "../support/postgres.ts";
import { Instance } from "../support/restricted_host.ts";

const NAMES = ["a", "b", "c"];
const CLIENTS = 4;
const EACH = 10;

async function count(url: string, name: string): Promise<number> {
  const response = await fetch(`${url}/counters/${name}`, { method: "POST" });
  const body = await response.json();
  assert.equal(response.status, 200, body.error);
  return body.value;
}

/** Several clients on each node count each name at once, from its first value on. It gives the last value. */
async function assertExactlyOnce(urls: string[]): Promise<number> {
  const total = urls.length * CLIENTS * EACH;
  await Promise.all(NAMES.map(async (name) => {
    const values: number[] = [];
    const client = async (url: string) => {
      for (let turn = 0; turn < EACH; turn++) values.push(await count(url, name));
    };
    await Promise.all(urls.flatMap((url) => Array.from({ length: CLIENTS }, () => client(url))));
    assert.deepEqual(values.sort((a, b) => a - b), Array.from({ length: total }, (_, index) => index + 1));
  }));
  return total;
}

test("concurrent Counter requests over two nodes return each value exactly once", async (t) => {
  await using server = await startPostgres();

  await t.step("with deno task start, and the counts outlive a node that stops", async () => {
    await using cluster = await ProcessCluster.start({ nodes: [101, 102], server, args: ["--lease", "10"] });
    const [first, second] = [101, 102].map((id) => `http://127.0.0.1:${cluster.node(id).httpPort}`);
    const last = await assertExactlyOnce([first, second]);
    for (const name of NAMES) assert.equal(await count(first, name), last + 1);
    assert.equal(await cluster.node(101).stop(), 0);
    for (const name of NAMES) assert.equal(await count(second, name), last + 2);
  });

  await t.step("through the entry point for hosts with one port", async () => {
    const database = await server.newDatabase();
    await using first = new Instance(database);
    await using second = new Instance(database);
    await Promise.all([first.ready(), second.ready()]);
    await assertExactlyOnce([first.url, second.url]);
    assert.deepEqual((await first.client.listAlarms({})).items, []);
  });
});
