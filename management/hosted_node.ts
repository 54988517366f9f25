import { secureRandom } from "../facilities/secure_random.ts";
import { SharedPort } from "../facilities/shared_port.ts";
import { DataDirectory } from "../facilities/storage/data_directory.ts";
import { SystemClock } from "../facilities/system_clock.ts";
import { takeFooting } from "./hosting/footing.ts";
import { haltingOnFailure, haltingStop } from "./hosting/halt_file.ts";
import { createApp } from "./http_app.ts";
import { serveHttp } from "./http_server.ts";
import { type Bundle, ManagedNode } from "./managed_node.ts";
import { briefly } from "./membership/briefly.ts";
import { NODE_DEFAULTS, type NodeOptions } from "./node_options.ts";
import { isLoopback } from "./security/addresses.ts";
import { removeConsoleToken, writeConsoleToken } from "./security/console_token.ts";
import { Security } from "./security/security.ts";
import { readServerIdentity, type ServerIdentity } from "../facilities/certificates/pem_files.ts";
import { sharing } from "./single_port.ts";
import { logStrayErrors } from "./stray_errors.ts";

/** A node that runs in this process. */
export interface HostedNode extends AsyncDisposable {
  readonly managed: ManagedNode;
  /** Of the management port. */
  readonly url: string;
  /** An absolute path. */
  readonly dataDir: string;
  /** The password that this start made for `admin`, if it made one. Only its hash is stored, so show it. */
  readonly firstPassword: string | null;
  /** Hands over and drains for at most `drainTimeout`, then frees the ports and the data directory. */
  stop(): Promise<void>;
}

/** Runs a bundle with the host's disk, clock and network. If it cannot, it frees all that it took, and says why. */
export async function hostNode(bundle: Bundle, options: NodeOptions = {}): Promise<HostedNode> {
  const identity = options.tls === undefined ? null : await readServerIdentity(options.tls);
  await using taken = new AsyncDisposableStack();
  const directory = taken.adopt(DataDirectory.open(options.dataDir ?? NODE_DEFAULTS.dataDir), (each) => each.close());
  const node = await haltingOnFailure(directory, () => assemble(taken, directory, identity, bundle, options));

  const stop = haltingStop(directory, node.managed.ended, taken.move());
  return { ...node, dataDir: directory.path, stop, [Symbol.asyncDispose]: stop };
}

/** What it opens goes on `taken`. */
async function assemble(
  taken: AsyncDisposableStack,
  directory: DataDirectory,
  identity: ServerIdentity | null,
  bundle: Bundle,
  options: NodeOptions,
): Promise<Pick<HostedNode, "managed" | "url" | "firstPassword">> {
  const {
    host = NODE_DEFAULTS.host,
    port = NODE_DEFAULTS.port,
    drainTimeout = NODE_DEFAULTS.drainTimeout,
    consoleToken = true,
  } = options;
  const clock = new SystemClock();
  const { id, store, sessions, seat, started } = taken.use(await takeFooting(directory, clock, options));
  const managed = new ManagedNode({
    id,
    store,
    sessions,
    seat,
    startup: options.startup,
    bundle,
    host: { dataDir: directory.path, address: host, snmpPort: options.snmpPort },
    sharedPort: options.singlePort && new SharedPort(),
    unitsDirectory: directory.file("units"),
    clock,
    random: secureRandom,
    logFolder: directory.file("log"),
    onTrace: options.onTrace,
  });
  managed.logging.hold();
  taken.defer(logStrayErrors(managed.trace));
  const security = taken.adopt(
    await Security.open(managed, options),
    (each) => seat === undefined ? each.close() : briefly(clock, seat.primary.standing, each.close()),
  );
  // The port is open from before the profiles load until after the drain, so that a load balancer sees 503 in both.
  const app = createApp(managed, security);
  const serve = options.singlePort === undefined ? app.fetch : sharing(managed, options.singlePort, app.fetch);
  const { url } = taken.adopt(serveHttp(host, port, serve, identity), (each) => each.close());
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
  if (identity === null && !isLoopback(host) && options.singlePort === undefined) {
    managed.trace.warning("Passwords reach {} in the clear. Give it TLS with --tls-cert and --tls-key", url);
  } else if (identity !== null && identity.expires.getTime() < managed.clock.now()) {
    managed.trace.warning("The TLS certificate expired at {}. Replace it", identity.expires.toISOString());
  }
  const firstPassword = await security.firstPassword();
  managed.logging.proceed();
  started?.();
  return { managed, url, firstPassword };
}
