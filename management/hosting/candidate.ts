import { existsSync, writeFileSync } from "node:fs";
import { CeratopsError } from "../../actors/errors.ts";
import type { Clock } from "../../actors/time/clock.ts";
import { outwait } from "../../facilities/cluster/membership/joining.ts";
import { DEFAULT_LEASE, Membership } from "../../facilities/cluster/membership/membership.ts";
import type { MembershipStore } from "../../facilities/cluster/membership/membership_store.ts";
import { PostgresMembershipStore } from "../../facilities/cluster/membership/postgres_membership_store.ts";
import { openTransport } from "../../facilities/cluster/transport/node_links.ts";
import type { DataDirectory } from "../../facilities/storage/data_directory.ts";
import { Database } from "../../facilities/storage/postgres/database.ts";
import { Seat } from "../membership/seat.ts";
import { NODE_DEFAULTS, type NodeOptions } from "../node_options.ts";

/** It is in the data directory of each node that has been in a cluster. */
const MARK = "primary_component";

export type ClusterOptions = NodeOptions & { readonly databaseUrl: string };

/** A node that has reached its cluster's database and found its id free, and has yet to join. */
export class Candidate {
  private constructor(
    readonly database: Database,
    readonly roster: MembershipStore,
    private readonly directory: DataDirectory,
    private readonly clock: Clock,
    private readonly options: ClusterOptions,
  ) {}

  /** It opens no port. If a dead node has the id, it waits for that one's lease. What it opens goes on `taken`. */
  static async apply(
    taken: AsyncDisposableStack,
    directory: DataDirectory,
    clock: Clock,
    options: ClusterOptions,
  ): Promise<Candidate> {
    const { databaseUrl, createPrimary, nodeId = NODE_DEFAULTS.nodeId } = options;
    if (createPrimary && existsSync(directory.file(MARK))) {
      throw new CeratopsError(
        "conflict",
        `Cannot create the primary component: the node in ${directory.path} has been in one before. Start it without -p`,
      );
    }
    const database = taken.use(await Database.open(databaseUrl));
    const roster = await PostgresMembershipStore.open(database);
    const holder = (await roster.read()).members.find(({ id }) => id === nodeId);
    if (holder !== undefined) await outwait(roster, clock, holder);
    return new Candidate(database, roster, directory, clock, options);
  }

  /** From here on the lease must be renewed, so whatever holds the thread for long comes first. */
  async join(taken: AsyncDisposableStack, { quorum }: { quorum: boolean }): Promise<Seat> {
    const { database, roster, clock, options } = this;
    const { host = NODE_DEFAULTS.host, nodeId = NODE_DEFAULTS.nodeId, lease = DEFAULT_LEASE } = options;
    const { clusterPort: port = NODE_DEFAULTS.clusterPort, clusterAddress: advertise } = options;
    const links = taken.adopt(await openTransport({ database, host, port, advertise }), (each) => each.close());
    const application = { id: nodeId === "auto" ? null : nodeId, address: links.address, quorum, lease };
    const members = await Membership.join(roster, clock, application);
    const transport = links.transportFor(members.self.epoch, (peer, reason) => seat.onStranger(peer, reason));
    const seat = taken.adopt(new Seat(members, transport, clock), (each) => each.leave());
    return seat;
  }

  /** The node has started as a member. */
  remember(): void {
    writeFileSync(this.directory.file(MARK), `${this.database.clusterId}\n`, { mode: 0o600 });
  }
}
