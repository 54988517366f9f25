import type { TraceRecord } from "../facilities/tracing/tracing.ts";

/** Changes that a start makes to the node's own desired state, before anything runs. */
export interface StartupState {
  slee?: "running" | "stopped";
  /** Without `copyFrom`, it leaves everything inactive and the SLEE stopped. */
  deleteState?: boolean;
  /** The id of the node whose state this one takes. */
  copyFrom?: number;
}

/** For a host that lets in only HTTP, through a proxy that ends TLS. */
export interface SinglePort {
  /** The header in which the proxy gives each client's address. With none, all clients have the proxy's. */
  addressHeader?: string;
}

/** How one node runs. Only what `startup` changes is stored. A port of 0 is any free one. */
export interface NodeOptions {
  dataDir?: string;
  /** The IP address to listen on. */
  host?: string;
  /** The management port. */
  port?: number;
  /** Adaptors share the management port, SIP runs over WebSocket alone, and there is no SNMP. */
  singlePort?: SinglePort;
  /** For both UDP and TCP. */
  sipPort?: number;
  /** If it is not given and the default one is taken, the node starts all the same. */
  snmpPort?: number;
  /** Of the entity `http`. If it is not given and the usual one is taken, the node starts all the same. */
  httpPort?: number;
  /** With `auto`, a node in a cluster takes the lowest id from 101 that is free. */
  nodeId?: number | "auto";
  /** Of PostgreSQL. The nodes that share a database are a cluster. With none, the node is alone. */
  databaseUrl?: string;
  /** The URL of a Cassandra cluster that keeps the sessions, in place of the database. */
  sessionStore?: string;
  /** The port that the other nodes connect to. With null, they reach this one through the database. */
  clusterPort?: number | null;
  /** Where the other nodes reach that port, as `host` or `host:port`, if that is not where it listens. */
  clusterAddress?: string;
  /** Milliseconds of silence after which the other nodes expel this one. */
  lease?: number;
  /** Refuses the start if this data directory has been in a cluster before. */
  createPrimary?: boolean;
  startup?: StartupState;
  /** Milliseconds that a stop waits for work under way. */
  drainTimeout?: number;
  /** The password of the user `admin`, in place of the stored one. */
  adminPassword?: string;
  /** The files that put TLS on the management port. */
  tls?: { certificate: string; key: string };
  /** Whether the data directory gets a token for the console. By default, it does. */
  consoleToken?: boolean;
  /** Gets the records of console appenders, in place of stderr. */
  onTrace?(record: TraceRecord): void;
}

export const NODE_DEFAULTS = {
  dataDir: "./data",
  host: "127.0.0.1",
  port: 8066,
  sipPort: 5060,
  httpPort: 8000,
  snmpPort: 16_100,
  nodeId: 101,
  clusterPort: 0,
  // With the grace that follows it, this is within the 5 s that the least patient hosts leave before SIGKILL.
  drainTimeout: 3000,
} as const;
