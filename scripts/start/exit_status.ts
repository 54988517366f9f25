export const STATUS = {
  stopped: 0,
  /** It cannot start as it is configured. */
  refused: 1,
  /** `EX_TEMPFAIL`: it is out of the primary component or cannot reach its database, and a later start may succeed. */
  cutOff: 75,
  /** What a shell shows for a process that SIGKILL ended. */
  killed: 137,
} as const;
