import type { Usage } from "ceratops";

export const STATISTICS = {
  Queries: { kind: "counter", description: "Queries that were asked for" },
  QueriesFailed: { kind: "counter", description: "Queries that ended in an error" },
  Commits: { kind: "counter", description: "Joined transactions that committed" },
  Rollbacks: { kind: "counter", description: "Joined transactions that rolled back" },
  CommitsUnknown: { kind: "counter", description: "Commits whose outcome could not be found out" },
  ConnectionsOpened: { kind: "counter", description: "Connections that the pool has opened" },
  ConnectionsInUse: { kind: "gauge", description: "Connections that are in use, or being opened" },
  ConnectionsIdle: { kind: "gauge", description: "Connections that are open and unused" },
  Waiting: { kind: "gauge", description: "Queries that wait for a connection" },
  WaitTime: { kind: "sample", unit: "milliseconds", description: "From asking for a connection to having it" },
  UseTime: { kind: "sample", unit: "milliseconds", description: "From having a connection to giving it back" },
} as const;

export type Statistics = Omit<Usage<typeof STATISTICS>, "named">;

export const UNCOUNTED: Statistics = { increment() {}, sample() {}, gauge() {} };
