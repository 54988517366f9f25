import type { SessionChange, SessionVersion, StoredSession } from "../../../actors/sessions/replication.ts";

export type { SessionChange, SessionVersion, StoredSession };

/** A session as it was read, which is the condition for giving it to another owner. */
export interface SessionClaim extends SessionVersion {
  readonly owner: number;
}

/**
 * Where replicated sessions are kept. Ids and keys are printable ASCII of at most 255 characters, and a body is text
 * with no NUL and no lone surrogate. An owner is a whole number below 2^53.
 *
 * What a call has done survives a crash once it resolves, and every later call, from any node, sees it. Every call
 * settles within a few seconds. One that rejects may or may not have taken effect, and can be made again. A
 * write that rejected takes no effect once a later one has resolved.
 */
export interface SessionStore {
  /**
   * Makes changes to different sessions, and returns the ids of those that it refused. Each change is atomic, with its
   * keys and the removal of what it absorbs. Where the back end has transactions, so is the whole call.
   *
   * - A session of another owner is refused, and so is a change that absorbs one.
   * - A session that does not exist is created by version 1, and refused for any other. Removing it succeeds.
   * - A change that is no newer than what is stored succeeds, and leaves the session as it is.
   *
   * A key that is new to a change is one that no other session can have.
   */
  write(owner: number, changes: readonly SessionChange[]): Promise<string[]>;
  /** Those of the sessions that exist, in any order. */
  read(ids: readonly string[]): Promise<StoredSession[]>;
  /** The session that has the key, or null. */
  find(key: string): Promise<StoredSession | null>;
  /** Stores a new session, of version 1, with this one key, unless another has the key. It returns the one that has. */
  reserve(key: string, session: StoredSession): Promise<StoredSession>;
  /** Gives each session that still has that owner and version to `to`, one version higher. It returns their ids. */
  transfer(claims: readonly SessionClaim[], to: number): Promise<string[]>;
  /** Every owner that has a session. It may also give some that have none left. It is called about once a second. */
  owners(): Promise<number[]>;
  /** One page of an owner's sessions, which may be empty though more follow. `next` is null on the last page. */
  list(owner: number, page: string | null): Promise<{ sessions: StoredSession[]; next: string | null }>;
  close(): Promise<void>;
}
