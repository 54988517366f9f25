import { isIP } from "node:net";
import { CeratopsError } from "../../actors/errors.ts";
import { DEFAULT_LEASE } from "../../facilities/cluster/membership/membership.ts";
import { NODE_DEFAULTS, type NodeOptions } from "../../management/node_options.ts";
import { flagLines, type Flags, type Given, readFlags, toggle, wholeNumber } from "../flags.ts";

/** In seconds. */
const LONGEST_WAIT = 86_400;
/** In milliseconds. */
const RESTART_DELAY = 30_000;
const port = wholeNumber(0, 65_535);
const nodeId = wholeNumber(1, 32_767);

/** What the command line asks for. */
export interface StartOptions extends NodeOptions {
  quorum?: boolean;
  /** Milliseconds after which a node that ended unexpectedly is started again. With none, it is not. */
  restartDelay?: number;
}

function address(text: string): string {
  const bare = text.toLowerCase() === "localhost" ? "127.0.0.1" : text.replace(/^\[(.*)\]$/, "$1");
  if (isIP(bare) !== 0) return bare;
  throw new Error(`must be an IP address of this machine, such as 127.0.0.1 or 0.0.0.0, not ${JSON.stringify(text)}`);
}

/** Parses seconds, and gives milliseconds. */
function seconds(min: number, max: number): (text: string) => number {
  return (text) => {
    if (/^\d+(\.\d+)?$/.test(text) && Number(text) >= min && Number(text) <= max) {
      return Math.round(Number(text) * 1000);
    }
    throw new Error(`must be a number of seconds from ${min} to ${max}, not ${JSON.stringify(text)}`);
  };
}

/** Parses a number, or one word that stands for a value. */
function wordOr<const T>(word: string, meaning: T, number: (text: string) => number): (text: string) => number | T {
  return (text) => {
    try {
      return text.toLowerCase() === word ? meaning : number(text);
    } catch (error) {
      throw new Error((error as Error).message.replace(", not ", `, or ${word}, not `));
    }
  };
}

function hostAndPort(text: string): string {
  if (isIP(text) === 6) return `[${text}]`;
  const match = /^(?:[\w.-]+|\[[\da-f:.]+\])(?::(\d+))?$/i.exec(text);
  if (match !== null && Number(match[1] ?? 1) >= 1 && Number(match[1] ?? 1) <= 65_535) return text;
  throw new Error(`must be a host, with or without a port, such as 10.0.0.5:7000, not ${JSON.stringify(text)}`);
}

function onOrOff(text: string): boolean {
  if (/^(on|off)$/i.test(text)) return text.toLowerCase() === "on";
  throw new Error(`must be on or off, not ${JSON.stringify(text)}`);
}

function unsupported(reason: string): () => never {
  return () => {
    throw new Error(`is not supported, since this version ${reason}. Start without it`);
  };
}

const FLAGS = {
  "data-dir": { value: "path", help: `Where the node keeps its state (${NODE_DEFAULTS.dataDir})`, parse: String },
  "host": { value: "address", help: `The IP address to listen on (${NODE_DEFAULTS.host})`, parse: address },
  "port": {
    value: "port",
    help: `The management port, for HTTP (${NODE_DEFAULTS.port})`,
    variable: "PORT",
    parse: port,
  },
  "tls-cert": { value: "path", help: "A certificate and its chain, for TLS on the management port", parse: String },
  "tls-key": { value: "path", help: "The private key of that certificate", parse: String },
  "console-token": {
    value: "on|off",
    help: "Whether the data directory gets a token that logs the console in (on)",
    parse: onOrOff,
  },
  "sip-port": { value: "port", help: `The port for SIP over UDP and TCP (${NODE_DEFAULTS.sipPort})`, parse: port },
  "http-port": { value: "port", help: `The port for services over HTTP (${NODE_DEFAULTS.httpPort})`, parse: port },
  "snmp-port": { value: "port", help: `The port for SNMP over UDP (${NODE_DEFAULTS.snmpPort})`, parse: port },
  "node-id": {
    value: "number",
    help: `This node's id, or auto for the lowest that is free (${NODE_DEFAULTS.nodeId})`,
    parse: wordOr("auto", "auto", nodeId),
  },
  "drain-timeout": {
    value: "seconds",
    help: `How long a stop waits for work under way (${NODE_DEFAULTS.drainTimeout / 1000})`,
    parse: seconds(0, LONGEST_WAIT),
  },
  "database-url": {
    value: "url",
    help: "The PostgreSQL database that the nodes of a cluster share",
    variable: "DATABASE_URL",
    parse: String,
  },
  "session-store": {
    value: "url",
    help: "A Cassandra keyspace to keep the sessions in",
    variable: "CERATOPS_SESSION_STORE",
    parse: String,
  },
  "cluster-port": {
    value: "port",
    help: `The port that other nodes connect to, or none to use the database (${NODE_DEFAULTS.clusterPort})`,
    parse: wordOr("none", null, port),
  },
  "cluster-address": {
    value: "host[:port]",
    help: "Where other nodes reach that port, if not where it listens",
    parse: hostAndPort,
  },
  "lease": {
    value: "seconds",
    help: `How long this node may be silent before it is expelled (${DEFAULT_LEASE / 1000})`,
    parse: seconds(0.5, 600),
  },
  "primary": toggle("p", "Create the primary component. No node needs it, and only a first start may have it"),
  "quorum": toggle("q", "Only vote, and run no SLEE"),
  "auto-restart": toggle("k", "Start the node again when it ends unexpectedly"),
  "restart-delay": {
    value: "seconds",
    help: `How long -k waits before that (${RESTART_DELAY / 1000})`,
    parse: seconds(0, LONGEST_WAIT),
  },
  "delete-state": toggle("d", "Make this node's services and entities inactive, and stop its SLEE"),
  "copy-state": { value: "node", short: "c", help: "Give this node the states that another has", parse: nodeId },
  "start-slee": toggle("s", "Run the SLEE on this node"),
  "stop-slee": toggle("x", "Keep the SLEE stopped on this node"),
  "config": {
    value: "path",
    help: "Refused: this version reads no configuration files",
    parse: unsupported("reads no configuration files"),
  },
} satisfies Flags;

export const START_HELP: string = [
  "Usage: deno task start [flags]",
  "",
  "Runs a node until SIGINT or SIGTERM. A second signal ends it at once.",
  "",
  ...flagLines(FLAGS),
  "",
  "Defaults are in (), and environment variables in []. A port of 0 is any free one.",
  "No flag is stored, but what -d, -c, -s and -x change is.",
  "CERATOPS_ADMIN_PASSWORD gives the user admin that password for this run, in place of the stored one.",
].join("\n");

/** Refuses flags that do not go together. */
function checkTogether(given: Given<typeof FLAGS>): void {
  type Name = keyof typeof FLAGS;
  const has = (name: Name): boolean => given[name] !== undefined;
  const shown = (name: Name): string => {
    const { short } = (FLAGS as Flags)[name];
    return short === undefined ? `--${name}` : `-${short} (--${name})`;
  };
  const refuse = (problem: string): never => {
    throw new CeratopsError("invalid", `Cannot run start: ${problem}`);
  };
  const exclude = (one: Name, ...others: Name[]): void => {
    const other = others.find(has);
    if (has(one) && other !== undefined) refuse(`${shown(one)} cannot be used with ${shown(other)}`);
  };
  const need = (needed: Name, ...names: Name[]): void => {
    const name = names.find(has);
    if (!has(needed) && name !== undefined) refuse(`${shown(name)} needs ${shown(needed)}`);
  };
  if (has("tls-cert") !== has("tls-key")) refuse("--tls-cert and --tls-key go together. Give both");
  exclude("quorum", "start-slee", "stop-slee", "delete-state", "copy-state");
  exclude("start-slee", "stop-slee");
  need("database-url", "quorum", "session-store", "cluster-port", "cluster-address", "lease");
  need("auto-restart", "restart-delay");
  if (given["cluster-port"] === null && (has("quorum") || has("cluster-address"))) {
    refuse(`${shown(has("quorum") ? "quorum" : "cluster-address")} cannot be used with --cluster-port none`);
  }
}

/** The options that the command line gives, or null if it asks for help. */
export function readStartFlags(args: string[], environment: (name: string) => string | undefined): StartOptions | null {
  const given = readFlags("start", FLAGS, args, environment);
  if (given === null) return null;
  const { "tls-cert": certificate, "tls-key": key } = given;
  checkTogether(given);
  const startup = {
    slee: given["start-slee"] ? "running" as const : given["stop-slee"] && "stopped" as const,
    deleteState: given["delete-state"],
    copyFrom: given["copy-state"],
  };
  return {
    dataDir: given["data-dir"],
    host: given.host,
    port: given.port,
    sipPort: given["sip-port"],
    httpPort: given["http-port"],
    snmpPort: given["snmp-port"],
    nodeId: given["node-id"],
    drainTimeout: given["drain-timeout"],
    tls: certificate === undefined ? undefined : { certificate, key: key! },
    consoleToken: given["console-token"],
    databaseUrl: given["database-url"],
    sessionStore: given["session-store"],
    clusterPort: given["cluster-port"],
    clusterAddress: given["cluster-address"],
    lease: given.lease,
    createPrimary: given.primary,
    startup: Object.values(startup).some((each) => each !== undefined) ? startup : undefined,
    quorum: given.quorum,
    restartDelay: given["auto-restart"] && (given["restart-delay"] ?? RESTART_DELAY),
  };
}
