import type { Clock } from "../../actors/time/clock.ts";
import { PostgresSessionStore } from "../../facilities/cluster/sessions/postgres/postgres_session_store.ts";
import type { SessionStore } from "../../facilities/cluster/sessions/session_store.ts";
import { addressOf } from "../../facilities/storage/cassandra/address.ts";
import type { DataDirectory } from "../../facilities/storage/data_directory.ts";
import type { Database } from "../../facilities/storage/postgres/database.ts";
import { PostgresStore } from "../../facilities/storage/postgres/postgres_store.ts";
import { labelOf } from "../../facilities/storage/server_url.ts";
import { briefly } from "../membership/briefly.ts";
import type { Seat } from "../membership/seat.ts";
import { Candidate, type ClusterOptions } from "./candidate.ts";
import type { Footing } from "./footing.ts";
import { StoreAgreement } from "./store_agreement.ts";

/** Joins the cluster as a node that works. It does so last, so that loading a driver cannot cost it its lease. */
export async function clusterFooting(
  directory: DataDirectory,
  clock: Clock,
  options: ClusterOptions,
): Promise<Footing> {
  await using taken = new AsyncDisposableStack();
  let seat: Seat | undefined = undefined;
  const close = (store: { close(): Promise<void> }): Promise<void> =>
    briefly(clock, seat?.primary.standing ?? "member", store.close());
  const choice = sessionStoreAt(options.sessionStore);
  const candidate = await Candidate.apply(taken, directory, clock, options);
  const { database, roster } = candidate;
  const store = taken.adopt(await PostgresStore.open(database), close);
  const agreement = new StoreAgreement(store, roster, clock, choice.name);
  await agreement.check();
  const sessionStore = taken.adopt(await choice.open(database), close);
  seat = await candidate.join(taken, { quorum: false });
  const { members, post } = seat;
  await agreement.enter(members.self.epoch);
  const held = taken.move();
  return {
    id: members.self.id,
    store,
    seat,
    sessions: { store: sessionStore, members, post },
    started: () => candidate.remember(),
    [Symbol.asyncDispose]: () => held.disposeAsync(),
  };
}

function sessionStoreAt(
  url: string | undefined,
): { name: string; open(database: Database): Promise<SessionStore> } {
  if (url === undefined) return { name: "the database", open: (database) => PostgresSessionStore.open(database) };
  const { endpoints, keyspace } = addressOf(url);
  const hosts = endpoints.map((each) => labelOf(each).toLowerCase()).sort();
  return {
    name: `Cassandra at ${hosts.join()}/${keyspace}`,
    async open({ clusterId }): Promise<SessionStore> {
      const { CassandraSessionStore } = await import(
        "../../facilities/cluster/sessions/cassandra/cassandra_session_store.ts"
      );
      return await CassandraSessionStore.open(url, clusterId);
    },
  };
}
