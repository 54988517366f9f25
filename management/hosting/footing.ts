import type { Clock } from "../../actors/time/clock.ts";
import { loneMember } from "../../facilities/cluster/membership/members.ts";
import type { SessionHost } from "../../facilities/cluster/sessions/session_keeper.ts";
import { SqliteSessionStore } from "../../facilities/cluster/sessions/sqlite/sqlite_session_store.ts";
import type { DataDirectory } from "../../facilities/storage/data_directory.ts";
import type { ManagementStore } from "../../facilities/storage/management_store.ts";
import { SqliteStore } from "../../facilities/storage/sqlite/sqlite_store.ts";
import type { Seat } from "../membership/seat.ts";
import { NODE_DEFAULTS, type NodeOptions } from "../node_options.ts";

/** What a node stands on: its id, its stores, and its place among the nodes that share them. */
export interface Footing extends AsyncDisposable {
  readonly id: number;
  readonly store: ManagementStore;
  readonly sessions: SessionHost;
  readonly seat?: Seat;
  /** Told once the node is ready. */
  started?(): void;
}

/** A node that is alone loads no database driver. */
export async function takeFooting(directory: DataDirectory, clock: Clock, options: NodeOptions): Promise<Footing> {
  const { databaseUrl, nodeId = "auto" } = options;
  if (databaseUrl !== undefined) {
    return await (await import("./cluster_footing.ts")).clusterFooting(directory, clock, { ...options, databaseUrl });
  }
  const id = nodeId === "auto" ? NODE_DEFAULTS.nodeId : nodeId;
  await using taken = new AsyncDisposableStack();
  const store = taken.adopt(await SqliteStore.open(directory.file("management.db")), (each) => each.close());
  const sessionStore = taken.adopt(new SqliteSessionStore(directory.file("sessions.db")), (each) => each.close());
  const held = taken.move();
  const sessions = { store: sessionStore, members: loneMember(id, clock.now()), post: null };
  return { id, store, sessions, [Symbol.asyncDispose]: () => held.disposeAsync() };
}
