import { fileURLToPath } from "node:url";
import type { Child } from "./child.ts";
import { LOOPBACK, type Workspace } from "./workspace.ts";

/** The top of the clone. */
export const ROOT: string = fileURLToPath(new URL("../../", import.meta.url));

/** A node that serves traffic. */
export interface RunningNode {
  /** `deno task`, with the node as its child. */
  readonly child: Child;
  readonly port: number;
  readonly sipPort: number;
  readonly httpPort: number;
  /** Milliseconds from the spawn to the first 200 from /health. */
  readonly readyAfter: number;
}

/** Runs `deno task start` itself, so that whatever that task passes to Deno is measured too. */
export async function runNode(
  workspace: Workspace,
  dataDir: string,
  env: Record<string, string> = {},
  more: readonly string[] = [],
): Promise<RunningNode> {
  const [port, sipPort, httpPort] = [workspace.port(), workspace.port(), workspace.port()];
  const flags = ["--data-dir", dataDir, "--port", `${port}`, "--sip-port", `${sipPort}`, "--snmp-port", "0"];
  flags.push("--http-port", `${httpPort}`);
  const began = performance.now();
  const child = workspace.spawn(
    "the node",
    [Deno.execPath(), "task", "--quiet", "start", ...flags, ...more],
    ROOT,
    env,
  );
  await child.ready(() => isHealthy(port));
  return { child, port, sipPort, httpPort, readyAfter: performance.now() - began };
}

/** It speaks HTTP itself, since `fetch` would go by the environment's proxy. */
export async function isHealthy(port: number): Promise<boolean> {
  try {
    using connection = await Deno.connect({ hostname: LOOPBACK, port });
    await connection.write(new TextEncoder().encode(`GET /health HTTP/1.1\r\nHost: ${LOOPBACK}\r\n\r\n`));
    const head = new Uint8Array(16);
    await connection.read(head);
    return new TextDecoder().decode(head).startsWith("HTTP/1.1 200");
  } catch {
    return false;
  }
}
