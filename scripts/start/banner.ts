import { printable } from "../../facilities/tracing/trace_line.ts";
import type { QuorumNode } from "../../management/hosting/quorum_node.ts";
import { hostPort } from "../../management/http_server.ts";
import type { CeratopsNode } from "../../management/node.ts";
import { NODE_DEFAULTS } from "../../management/node_options.ts";
import type { Members } from "../../facilities/cluster/membership/members.ts";

/** The command that places a call through a node with these listening points, or null if it can use none of them. */
export function callCommand(points: ReturnType<CeratopsNode["sipPoints"]>): string | null {
  const point = points.find(({ transport }) => transport === "udp") ??
    points.find(({ transport }) => transport === "tcp");
  if (point === undefined) return null;
  return [
    "deno task call",
    ...[NODE_DEFAULTS.host, "0.0.0.0"].includes(point.address) ? [] : ["--host", point.address],
    ...point.port === NODE_DEFAULTS.sipPort ? [] : ["--sip-port", point.port],
    ...point.transport === "udp" ? [] : ["--transport", point.transport],
  ].join(" ");
}

export function banner(node: CeratopsNode): string {
  const { id, snmp, cluster, platform: { runtime } } = node.managed;
  const points = node.sipPoints().map(({ transport, address, port }) => `${transport} ${hostPort(address, port)}`);
  const services = runtime.services.list().filter(({ running }) => running).map(({ label }) => label);
  const call = callCommand(node.sipPoints());
  const { sharedPort } = node.managed.options;
  return [
    `Ceratops node ${id} is ready${runtime.state === "running" ? "" : ", with its SLEE stopped as desired"}`,
    `  SIP       ${sharedPort !== undefined && points.length > 0 ? "ws /sip" : points.join(", ") || "none"}`,
    `  HTTP      ${sharedPort === undefined ? node.httpUrl() ?? "none" : node.url}`,
    `  Services  ${services.join(", ") || "none"}`,
    `  SNMP      ${snmp.address === null ? "none" : `udp ${snmp.address}`}`,
    ...cluster.members.clustered ? [clusterLine(cluster.members)] : [],
    `  Health    ${node.url}/health`,
    `  Data      ${printable(node.dataDir)}`,
    ...node.firstPassword === null ? [] : [
      `  Login     admin, with the password ${node.firstPassword}`,
      "            It is shown only this once. Change it with: deno task console changepassword",
    ],
    ...call === null ? [] : [`To place a call through it, run this in another terminal: ${call}`],
  ].join("\n");
}

export function quorumBanner({ members, url }: QuorumNode): string {
  return [
    `Ceratops node ${members.self.id} is ready, as a quorum node`,
    clusterLine(members),
    `  Health    ${url}/health`,
  ]
    .join("\n");
}

function clusterLine({ all, self }: Members): string {
  const way = self.address === null ? "through the database" : `at ${self.address}`;
  return `  Cluster   ${all.map(({ id }) => id).join(", ")}. The others reach this node ${way}`;
}
