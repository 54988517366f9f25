/** What a node says of itself when it joins. */
export interface Applicant {
  readonly id: number;
  /** The `host:port` that other nodes connect to, or null if they cannot. */
  readonly address: string | null;
  /** Whether it only votes. */
  readonly quorum: boolean;
  /** Milliseconds for which each renewal holds. */
  readonly lease: number;
}

/** One run of a node, from joining until it leaves or is expelled. */
export interface Member extends Applicant {
  /** From 1, and higher than that of every member before it. */
  readonly epoch: number;
  /** Goes up with each renewal. */
  readonly beat: number;
}

/** The cluster at one moment. */
export interface Roster {
  /** By id. */
  readonly members: readonly Member[];
  /** The highest epoch that has been given out. A lower one that is not a member's will never be one again. */
  readonly newest: number;
}

/**
 * Who is in a cluster. It knows nothing of time: a member is expelled by one that has seen its `beat` stand still. Each
 * call is atomic and settles within a few seconds. One that rejects may or may not have taken effect.
 */
export interface MembershipStore {
  /** Null if a member has that id. */
  join(applicant: Applicant): Promise<Member | null>;
  read(): Promise<Roster>;
  /** Raises the beat of the member with this epoch, if there is one, and then reads. */
  renew(epoch: number): Promise<Roster>;
  /** Removes a member, unless `beat` is given and is no longer its beat. Once it resolves, that survives a crash. */
  remove(epoch: number, beat?: number): Promise<void>;
}
