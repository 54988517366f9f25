import { defineProfileSpec, field } from "../../../mod.ts";
import { CeratopsError } from "../../../actors/errors.ts";
import { Membership } from "../../../facilities/cluster/membership/membership.ts";
import { MemoryMembershipStore } from "../../../facilities/cluster/membership/memory_membership_store.ts";
import { MemorySessionStore } from "../../../facilities/cluster/sessions/memory_session_store.ts";
import { Pace } from "../../../facilities/profiles/pace.ts";
import { type ImportRecord, importRecords } from "../../../facilities/profiles/table_import.ts";
import { secureRandom } from "../../../facilities/secure_random.ts";
import type { Database } from "../../../facilities/storage/postgres/database.ts";
import { SystemClock } from "../../../facilities/system_clock.ts";
import { ManagedNode } from "../../../management/managed_node.ts";
import type { Row, Suite } from "../suite.ts";

const TABLE = "Bindings";
const SAMPLES = 301;
/** Writes that are under way at once. */
const WRITERS = 200;
const UPSERT = `insert into bare select key, value from json_each_text($1::text::json)
  on conflict (name) do update set attributes = excluded.attributes`;

const Binding = defineProfileSpec({
  id: { name: "Binding", vendor: "Example", version: "1.0" },
  attributes: { Number: field.string(), Contact: field.string() },
  unique: ["Number"],
});

const valuesOf = (n: number | string) => ({ Number: `+44${n}`, Contact: `<sip:${n}@192.0.2.1:5060>;expires=3600` });

async function nodeOn(database: Database, roster: MemoryMembershipStore, taken: AsyncDisposableStack) {
  const { PostgresStore } = await import("../../../facilities/storage/postgres/postgres_store.ts");
  const clock = new SystemClock();
  const store = taken.adopt(await PostgresStore.open(database), (each) => each.close());
  const members = await Membership.join(roster, clock, { id: null, address: null, quorum: false, lease: 60_000 });
  taken.defer(() => members.leave());
  const node = new ManagedNode({
    id: members.self.id,
    store,
    sessions: { store: new MemorySessionStore(), members, post: null },
    clock,
    random: secureRandom,
    onTrace: () => {},
    bundle: {
      specs: [Binding],
      firstState: () => ({ format: 1, slee: { state: "running" }, entities: [], links: [], services: [] }),
      firstTables: [{ name: TABLE, spec: Binding, profiles: {} }],
      vitalEntities: [],
      localize: (desired) => desired,
    },
  });
  taken.defer(() => node.stop(0));
  await node.start();
  return node;
}

async function timed(work: () => Promise<unknown>): Promise<number> {
  const began = performance.now();
  await work();
  return performance.now() - began;
}

async function median(work: (n: number) => Promise<unknown>): Promise<number> {
  const times: number[] = [];
  for (let n = 0; n < SAMPLES; n++) times.push(await timed(() => work(n)));
  return times.sort((a, b) => a - b)[(SAMPLES - 1) / 2];
}

/** Runs of `work` a second. */
async function rate(seconds: number, writers: number, work: (n: number) => Promise<unknown>): Promise<number> {
  let count = 0;
  const end = performance.now() + seconds * 1000;
  const writer = async (): Promise<void> => {
    while (performance.now() < end) await work(count++);
  };
  const time = await timed(() => Promise.all(Array.from({ length: writers }, writer)));
  return count / time * 1000;
}

async function* records(population: number): AsyncGenerator<ImportRecord[]> {
  for (let first = 0; first < population; first += 1000) {
    const length = Math.min(1000, population - first);
    yield Array.from({ length }, (_, n) => ({ place: first + n, name: `i${first + n}`, values: valuesOf(first + n) }));
  }
}

export const SHARED: Suite = {
  name: "shared",
  summary: "Profiles that two nodes share through PostgreSQL. Both nodes run on one thread",
  peer: "Bare upserts",
  needs: [],

  async run({ options: { population, duration }, note }): Promise<Row[]> {
    const { startPostgres } = await import("../servers/postgres.ts");
    const { Database } = await import("../../../facilities/storage/postgres/database.ts");
    await using taken = new AsyncDisposableStack();
    const url = await taken.use(await startPostgres({ fsync: true })).newDatabase();
    const open = async (): Promise<Database> => taken.use(await Database.open(url));
    const roster = new MemoryMembershipStore();
    const nodes = [await nodeOn(await open(), roster, taken), await nodeOn(await open(), roster, taken)];
    const [here, there] = nodes.map(({ platform }) => platform.profiles);
    const bare = await open();
    await bare.query("create table bare (name text primary key, attributes text not null)");
    const upsert = (names: string[]): Promise<unknown> =>
      bare.query(UPSERT, [JSON.stringify(Object.fromEntries(names.map((name) => [name, valuesOf(name)])))]);

    note("Writing one profile at a time");
    let arrive = (): void => {};
    nodes[1].shared!.feed.listeners.add({ take: () => arrive(), reload() {} });
    const delay = await median((n) =>
      Promise.all([
        new Promise<void>((resolve) => arrive = resolve),
        here.table(Binding, TABLE).create(`a${n}`, valuesOf(`a${n}`)),
      ])
    );
    const bareDelay = await median((n) => upsert([`a${n}`]));

    note(`Writing ${WRITERS} at a time, on both nodes`);
    const writes = await rate(
      duration / 10,
      WRITERS,
      (n) => (n % 2 ? here : there).table(Binding, TABLE).create(`b${n}`, valuesOf(`b${n}`)),
    );
    const bareWrites = 50 *
      await rate(duration / 10, 1, (n) => upsert(Array.from({ length: 50 }, (_, i) => `b${n}.${i}`)));

    note(`Importing ${population} profiles`);
    const options = { replace: true, actionAt: (place: number) => `Cannot import row ${place}`, pace: new Pace() };
    await nodes[0].shared!.catchUp();
    const imported = await timed(() => importRecords(here, here.find(TABLE), records(population), options));
    const followed = await timed(() => nodes[1].shared!.readFeed().then(() => nodes[1].settled()));
    const { size } = there.find(TABLE).rows;
    if (size !== population) throw new CeratopsError("conflict", `the other node has ${size} profiles`);
    return [
      { name: "Write, until the other node has it, median ms", figure: delay, peer: bareDelay },
      { name: "Writes a second", figure: writes, peer: bareWrites },
      { name: "Import, seconds", figure: imported / 1000 },
      { name: "Import, more seconds until the other node has it", figure: followed / 1000 },
    ];
  },
};
