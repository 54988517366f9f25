import { createHash } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { CeratopsError, messageOf } from "../../../actors/errors.ts";
import { type Address, addressOf } from "./address.ts";
import { CassandraClient, type Cql } from "./client.ts";

export interface Schema {
  readonly version: number;
  /** By name: the columns, and what follows WITH. */
  readonly tables: Readonly<Record<string, readonly [columns: string, options?: string]>>;
}

const CLUSTER_TABLE = ["only_row boolean PRIMARY KEY, id text, version int"] as const;
/** Cassandra lists what another node is creating a moment before it lets that be used. */
const HALF_MADE = { error: /(table|keyspace) \S+ (does not|doesn't) exist|unconfigured table/i, tries: 50, pause: 100 };

/** Connects to the keyspace of a URL, and creates what it lacks. It refuses one that is newer, or another cluster's. */
export async function openKeyspace(url: string, clusterId: string, schema: Schema): Promise<Cql> {
  const address = addressOf(url);
  const setUp = new CassandraClient(address, false);
  try {
    for (let tries = 1;; tries++) {
      try {
        await prepare(setUp, address, clusterId, schema);
        break;
      } catch (error) {
        if (tries === HALF_MADE.tries || !HALF_MADE.error.test(messageOf(error))) throw error;
      }
      await sleep(HALF_MADE.pause);
    }
  } finally {
    await setUp.close();
  }
  await using failing = new AsyncDisposableStack();
  const client = failing.adopt(new CassandraClient(address, true), (each) => each.close());
  await client.connect();
  failing.move();
  return client;
}

async function prepare(client: CassandraClient, address: Address, clusterId: string, schema: Schema): Promise<void> {
  const { keyspace } = address;
  const refusal = (why: string): Error => new CeratopsError("invalid", `Cannot use the keyspace ${keyspace}: ${why}`);
  const centres = await client.connect();
  const describe = (table: string): Promise<{ table_name?: string }[]> =>
    client.run(`SELECT * FROM system_schema.${table} WHERE keyspace_name = ?`, [keyspace]);

  if ((await describe("keyspaces")).length === 0) {
    const hosts = centres.get(address.datacenter ?? "") ?? Math.min(...centres.values());
    const copies = address.replication ?? Math.min(3, hosts);
    if (copies > hosts) throw refusal(`replication=${copies} needs that many hosts, and the data centre has ${hosts}`);
    const where = address.datacenter?.replaceAll("'", "''") ?? "replication_factor";
    const replication = `{'class': 'NetworkTopologyStrategy', '${where}': ${copies}}`;
    await client.define(`CREATE KEYSPACE IF NOT EXISTS "${keyspace}" WITH replication = ${replication}`);
  }

  const existing = (await describe("tables")).map((table) => table.table_name);
  const create = async (name: string, [columns, options]: Schema["tables"][string]): Promise<void> => {
    if (existing.includes(name)) return;
    // Two hosts that create a table at once would each give it an id of their own.
    const hash = createHash("sha256").update(`${clusterId}/${keyspace}/${name}`).digest("hex");
    const id = hash.replace(/(.{8})(.{4})(.{4})(.{4})(.{12}).*/, "$1-$2-$3-$4-$5");
    const more = options === undefined ? "" : ` AND ${options}`;
    await client.define(`CREATE TABLE IF NOT EXISTS "${keyspace}".${name} (${columns}) WITH ID = ${id}${more}`);
  };
  if (existing.length > 0 && !existing.includes("ceratops_cluster")) {
    throw refusal("it has the tables of another program. Name another in the URL");
  }
  await create("ceratops_cluster", CLUSTER_TABLE);
  const [{ id = clusterId, version = schema.version }] = await client.run<{ id?: string; version?: number }>(
    `INSERT INTO "${keyspace}".ceratops_cluster (only_row, id, version) VALUES (true, ?, ?) IF NOT EXISTS`,
    [clusterId, schema.version],
  );
  if (id !== clusterId) {
    throw refusal(`it belongs to the cluster ${id}, and this is ${clusterId}. Name another in the URL, or drop it`);
  }
  if (version > schema.version) {
    const known = `this one knows up to ${schema.version}`;
    throw refusal(`a newer Ceratops wrote it, with schema ${version}, and ${known}. Run the newer one`);
  }
  for (const [name, table] of Object.entries(schema.tables)) await create(name, table);
}
