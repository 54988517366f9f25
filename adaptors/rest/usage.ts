import type { Usage } from "ceratops";

export const USAGE = {
  requests: { kind: "counter", description: "Requests that have been answered" },
  clientErrors: { kind: "counter", description: "Of those, the ones with a status from 400 to 499" },
  serverErrors: { kind: "counter", description: "Of those, the ones with a status from 500" },
  connections: { kind: "gauge", description: "Connections of clients" },
  outgoingRequests: { kind: "counter", description: "Requests that services have made" },
  outgoingFailures: { kind: "counter", description: "Of those, the ones that got no response that could be used" },
} as const;

export type RestUsage = Usage<typeof USAGE>;
