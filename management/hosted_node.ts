import { secureRandom } from "../facilities/secure_random.ts";
import { DataDirectory } from "../facilities/storage/data_directory.ts";
import { SqliteStore } from "../facilities/storage/sqlite/sqlite_store.ts";
import { SystemClock } from "../facilities/system_clock.ts";
import { createApp } from "./http_app.ts";
import { serveHttp } from "./http_server.ts";
import { type Bundle, ManagedNode } from "./managed_node.ts";
import { NODE_DEFAULTS, type NodeOptions } from "./node_options.ts";
import { isLoopback } from "./security/addresses.ts";
import { removeConsoleToken, writeConsoleToken } from "./security/console_token.ts";
import { Security } from "./security/security.ts";
import { readServerIdentity } from "./security/tls/pem_files.ts";
import { logStrayErrors } from "./stray_errors.ts";

const DATABASE_FILE = "management.db";

/** A node that runs in this process. */
export interface HostedNode extends AsyncDisposable {
  readonly managed: ManagedNode;
  /** Of the management port. */
  readonly url: string;
  /** An absolute path. */
  readonly dataDir: string;
  /** The password that this start made for `admin`, if it made one. Only its hash is stored, so show it. */
  readonly firstPassword: string | null;
  /** Drains for at most `drainTimeout`, then frees the ports and the data directory. */
  stop(): Promise<void>;
}

/** Runs a bundle with the host's disk, clock and network. If it cannot, it frees all that it took, and says why. */
export async function hostNode(bundle: Bundle, options: NodeOptions = {}): Promise<HostedNode> {
  const {
    dataDir = NODE_DEFAULTS.dataDir,
    host = NODE_DEFAULTS.host,
    port = NODE_DEFAULTS.port,
    nodeId = NODE_DEFAULTS.nodeId,
    drainTimeout = NODE_DEFAULTS.drainTimeout,
    consoleToken = true,
  } = options;
  const identity = options.tls === undefined ? null : await readServerIdentity(options.tls);
  await using taken = new AsyncDisposableStack();

  const directory = taken.adopt(DataDirectory.open(dataDir), (each) => each.close());
  const store = taken.adopt(await SqliteStore.open(directory.file(DATABASE_FILE)), (each) => each.close());
  const managed = new ManagedNode({
    id: nodeId === "auto" ? NODE_DEFAULTS.nodeId : nodeId,
    store,
    bundle,
    host: { dataDir: directory.path, address: host, snmpPort: options.snmpPort },
    unitsDirectory: directory.file("units"),
    clock: new SystemClock(),
    random: secureRandom,
    logFolder: directory.file("log"),
    onTrace: options.onTrace,
  });
  managed.logging.hold();
  taken.defer(logStrayErrors(managed.trace));
  const security = taken.adopt(await Security.open(managed, options), (each) => each.close());
  // The port is open from before the profiles load until after the drain, so that a load balancer sees 503 in both.
  const app = createApp(managed, security);
  const { url } = taken.adopt(serveHttp(host, port, app.fetch, identity), (each) => each.close());
  removeConsoleToken(directory.path);
  if (consoleToken) {
    const token = security.tokens.issueConsole(() => removeConsoleToken(directory.path));
    writeConsoleToken(directory.path, { url, token });
  }
  taken.defer(() => managed.stop(0));
  await managed.start();
  taken.defer(() => managed.stop(drainTimeout));

  if (!directory.isPrivate) {
    managed.trace.warning("Other users can look into {}. Keep them out with: chmod 700", directory.path);
  }
  if (identity === null && !isLoopback(host)) {
    managed.trace.warning("Passwords reach {} in the clear. Give it TLS with --tls-cert and --tls-key", url);
  } else if (identity !== null && identity.expires.getTime() < managed.clock.now()) {
    managed.trace.warning("The TLS certificate expired at {}. Replace it", identity.expires.toISOString());
  }
  const firstPassword = await security.firstPassword();
  managed.logging.proceed();
  const held = taken.move();
  let stopped: Promise<void> | null = null;
  const stop = (): Promise<void> => stopped ??= held.disposeAsync();
  return { managed, url, dataDir: directory.path, firstPassword, stop, [Symbol.asyncDispose]: stop };
}
