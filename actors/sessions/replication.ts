import type { AdaptorCluster } from "../definitions/adaptor.ts";

/** How a service's trees are stored. With `write-behind`, what they send does not wait for the store. */
export const REPLICATION_MODES = ["none", "synchronous", "write-behind"] as const;

export type ReplicationMode = typeof REPLICATION_MODES[number];

/** The owner of a session that has been given up, for any node to take. */
export const NOBODY = 0;

/** One version of a stored session. */
export interface SessionVersion {
  readonly id: string;
  /** It goes up with each write and each change of owner. */
  readonly version: number;
}

/** A session as a store has it. */
export interface StoredSession extends SessionVersion {
  /** The epoch of the node that may change it. */
  readonly owner: number;
  readonly body: string;
}

/** The next version of one session, whole. Version 1 creates it. */
export interface SessionChange extends SessionVersion {
  /** Null removes it. */
  readonly body: string | null;
  /** What it is found by from now on. */
  readonly keys: readonly string[];
  /** What it, and the sessions that it absorbs, were found by until now. */
  readonly formerKeys: readonly string[];
  /** The ids of sessions that have become part of it. They are removed in the same atomic step. */
  readonly absorbed: readonly string[];
}

/** What a kernel needs in order to store its sessions, and to share them with other nodes. */
export interface Replication {
  /** Whether other nodes may share the store. */
  readonly clustered: boolean;
  /** Whether it is certain that no other node has taken this one's sessions. */
  readonly entitled: boolean;
  /**
   * Not null while the node has lost its lease and does not yet know whether the others have gone on without it. It
   * resolves if the node may go on.
   */
  readonly doubt: Promise<void> | null;
  /** Whether the store is taking writes. While it is not, no session is begun. */
  readonly available: boolean;
  /** An id that no session has had. */
  newId(): string;
  /**
   * Stores the changes, trying until the outcome of each is known, and resolves at a moment when the node is entitled.
   * It gives the ids of the sessions that are no longer this node's. It never rejects.
   */
  write(changes: readonly SessionChange[]): Promise<readonly string[]>;
  /**
   * Brings the session with this key to this node, and resolves with whether there is one. With `reserve`, an empty
   * session is made if there is none. It rejects if that cannot be done in good time.
   */
  obtain(key: string, reserve: boolean): Promise<boolean>;
  /** The kernel has let go of a session, which is stored. It is for one of these nodes, or with none, for any. */
  released(session: SessionVersion, to: readonly number[]): void;
  /** The other nodes, as one adaptor entity reaches them. */
  clusterOf(entity: string): AdaptorCluster;
}
