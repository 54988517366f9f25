import { createClient } from "../../../management/client/client.ts";
import { runNode } from "../node_process.ts";
import { membersOf } from "../process_usage.ts";
import type { Server } from "../sip/servers.ts";
import { LOOPBACK, type Workspace } from "../workspace.ts";

/** It is the same for all, since the nodes of a cluster share their users. */
const PASSWORD = crypto.randomUUID();

/** A node with B2BUA active in place of Proxy. */
export interface B2buaNode extends Server {
  /** A figure of the parameter set `Cluster`, by its name in `/metrics`. */
  figure(name: "sessions_owned" | "sessions_written_total"): Promise<number>;
}

/** With a database, the node is in that cluster, where B2BUA is replicated. */
export async function runB2bua(workspace: Workspace, databaseUrl = "", store = ""): Promise<B2buaNode> {
  const env = { DATABASE_URL: databaseUrl, CERATOPS_SESSION_STORE: store, CERATOPS_ADMIN_PASSWORD: PASSWORD };
  const flags = databaseUrl === "" ? [] : ["--node-id", "auto"];
  const { child, port, sipPort } = await runNode(workspace, workspace.path("data"), env, flags);
  const url = `http://${LOOPBACK}:${port}`;
  const client = createClient({ url, password: PASSWORD });
  const { nodes } = await client.getService({ service: "B2BUA" });
  if (nodes[0].actual !== "active") await client.switchServices({ deactivate: ["Proxy"], activate: ["B2BUA"] });
  return {
    child,
    port: sipPort,
    // The leader of the group is `deno task`, which only waits.
    pids: () => membersOf(child.pid).filter((pid) => pid !== child.pid),
    async figure(name): Promise<number> {
      const headers = { Authorization: `Basic ${btoa(`admin:${PASSWORD}`)}` };
      const text = await (await fetch(`${url}/metrics`, { headers })).text();
      return Number(new RegExp(`^ceratops_cluster_${name}\\S* (\\S+)$`, "m").exec(text)?.[1]);
    },
  };
}
