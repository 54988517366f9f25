import { fileURLToPath } from "node:url";
import { bundledId } from "../../../actors/definitions/component_id.ts";
import { startNode } from "../../../management/node.ts";
import type { Child } from "../child.ts";
import { runNode } from "../node_process.ts";
import { isUdpPortBound, membersOf } from "../process_usage.ts";
import { findProgram } from "../programs.ts";
import { LOOPBACK, type Workspace } from "../workspace.ts";

/** A registrar that connects calls, over UDP on loopback. */
export interface Server {
  readonly child: Child;
  readonly port: number;
  /** The processes that are measured. */
  pids(): number[];
}

/** A node as the first start leaves it, or with B2BUA active in place of Proxy. */
export async function runCeratops(workspace: Workspace, service: "Proxy" | "B2BUA"): Promise<Server> {
  const dataDir = workspace.path("data");
  if (service !== "Proxy") {
    await using node = await startNode({ dataDir, port: 0, snmpPort: 0, httpPort: 0, sipPort: 0 });
    await node.managed.revisions.change("bench", ({ document }) => ({
      ...document,
      services: document.services.map((each) => each.id.name === "Proxy" ? { ...each, id: bundledId(service) } : each),
    }));
  }
  const { child, sipPort } = await runNode(workspace, dataDir);
  await child.ready(() => child.stdout.includes("Services"));
  if (!child.stdout.includes(service)) throw child.failure(`does not run ${service}`);
  // The leader of the group is `deno task`, which only waits.
  return { child, port: sipPort, pids: () => membersOf(child.pid).filter((pid) => pid !== child.pid) };
}

/** `rate` is the calls a second that it needs memory for. */
export async function runKamailio(workspace: Workspace, rate: number): Promise<Server> {
  const port = workspace.port();
  const child = workspace.spawn(
    "Kamailio",
    [
      findProgram("kamailio")!,
      ["-f", fileURLToPath(new URL("kamailio.cfg", import.meta.url))],
      // It stays in the foreground, logs to stderr, and starts no process for TCP or SCTP.
      ["-DD", "-E", "-T", "-S", "-l", `udp:${LOOPBACK}:${port}`, "-Y", workspace.path("kamailio")],
      // The fastest of its allocators. The default one spends much of each call on checks for debugging.
      ["-x", "fm", "-X", "fm", "-m", `${Math.max(256, Math.ceil(rate / 3))}`],
    ].flat(),
  );
  await child.ready(() => isUdpPortBound(port));
  return { child, port, pids: () => membersOf(child.pid) };
}
