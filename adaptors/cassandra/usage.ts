import type { Usage } from "../../facilities/statistics/usage.ts";

const counter = (description: string): { kind: "counter"; description: string } => ({ kind: "counter", description });

export const USAGE = {
  ClusterConnectionDown: counter("Times that no host could be reached any more, or at first"),
  ClusterConnected: counter("Times that the entity connected"),
  ConnectAttempts: counter("Attempts to connect"),
  FailedToStartActivity: counter("Submitted queries that were refused an activity"),
  FailedToSubmitEvent: counter("Submitted queries whose activity had gone before their answer"),
  SynchronousQueryAttempts: counter("Awaited queries"),
  SuccessfulSynchronousQuery: counter("Awaited queries that had a result"),
  FailedSynchronousQuery: counter("Awaited queries that failed, other than by a timeout"),
  TimedOutSynchronousQuery: counter("Awaited queries that timed out"),
  FailedToPrepareStatement: counter("Statements that could not be prepared"),
  ASynchronousQueryAttempts: counter("Submitted queries whose transaction committed"),
  SuccessfulASynchronousQuery: counter("Submitted queries that had a result"),
  FailedASynchronousQuery: counter("Submitted queries that failed, other than by a timeout"),
  TimedOutASynchronousQuery: counter("Submitted queries that timed out"),
  SynchronousQueryDuration: { kind: "sample", unit: "milliseconds", description: "Time for an awaited query" },
  StatementPrepareDuration: { kind: "sample", unit: "milliseconds", description: "Time to prepare a statement" },
} as const;

export type CassandraUsage = Usage<typeof USAGE>;
