import type { Member } from "./membership_store.ts";

/** What one node knows of its cluster. */
export interface Members {
  /** Whether other nodes can join. */
  readonly clustered: boolean;
  readonly self: Member;
  /** As last read, this node included, by id. */
  readonly all: readonly Member[];
  /** Whether its lease holds, so that no other node can have found it dead. */
  readonly entitled: boolean;
  /** Whether it has no lease, but may go on, since it is on the larger side of a cluster that has lost its database. */
  readonly degraded: boolean;
  /** The epochs of the other members that have been silent for half of their leases, and so may soon be dead. */
  readonly overdue: readonly number[];
  /** Called when a member has come, gone or become overdue, and when the node is entitled again. */
  readonly listeners: Set<() => void>;
  /** Once true, it is true for good. An epoch that is too new to be known is not dead. */
  isDead(epoch: number): boolean;
}

/** A node that shares its store with no other. Its `epoch` must differ from those of its earlier runs. */
export function loneMember(id: number, epoch: number): Members {
  const self: Member = { id, epoch, address: null, quorum: false, lease: Infinity, beat: 0 };
  return {
    clustered: false,
    self,
    all: [self],
    entitled: true,
    degraded: false,
    overdue: [],
    listeners: new Set(),
    isDead: (each) => each !== epoch,
  };
}
