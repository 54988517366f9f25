import { z } from "zod";
import { defineOperation, download } from "../../api/operation.ts";
import { liveNodes } from "../../cluster/gather.ts";
import { threshold } from "../../logging/desired_logging.ts";
import { ClusterReader } from "../../notifications/cluster_reader.ts";
import { NOTIFICATION_KINDS } from "../../notifications/notification.ts";
import { Reader } from "../../notifications/reader.ts";
import { STREAM_FORMATS } from "../../notifications/stream_formats.ts";
import { nodes } from "../schemas.ts";
import { changeLogging, level, loggingOf, thresholdOf } from "./inputs.ts";

export const streamNotifications = defineOperation({
  route: "GET /notifications",
  role: "view",
  summary: "Stream the notifications of every node and namespace as they come",
  nodeWide: true,
  input: {
    kinds: z.array(z.enum(NOTIFICATION_KINDS)).min(1).optional().describe("Only these kinds"),
    nodes: nodes.describe("Only those of these nodes"),
    after: z.string().optional().describe(
      "The id to resume after, or start for all that are kept. A Last-Event-ID header overrules it",
    ),
    follow: z.boolean().default(true).describe("Whether to wait for more"),
    format: z.enum(["sse", "text", "jsonl"]).optional().describe(
      "Server-sent events, or lines of text or of JSON. By default sse, but text at the console",
    ),
  },
  output: download,
  commands: [
    { name: "tailnotifications", args: ["kinds"], preset: { format: "text" }, flags: { format: "format" } },
    {
      name: "listnotifications",
      summary: "Show the latest notifications of every namespace",
      args: ["kinds"],
      preset: { format: "text", after: "start", follow: false },
      flags: { format: "format" },
    },
  ],
  run({ kinds, after, follow, format = "sse", nodes }, call) {
    const ids = nodes && liveNodes(call, nodes);
    const options = {
      kinds: kinds ?? NOTIFICATION_KINDS,
      // A browser reconnects to the same URL, with the header added.
      after: call.request.headers.get("Last-Event-ID") || after,
      follow,
      format: STREAM_FORMATS[format],
      signal: call.signal,
      allowed: call.loginCheck(),
    };
    const { peers, notifications } = call.node;
    const { body } = peers.clustered ? new ClusterReader(call, ids, options) : new Reader(notifications, options);
    return { mediaType: STREAM_FORMATS[format].mediaType, body };
  },
});

const notificationLevel = z.object({ level: threshold });

function show({ level }: { level: string }): string {
  return `Level of log notifications: ${level}`;
}

export const getLogNotificationLevel = defineOperation({
  route: "GET /log/notification-level",
  role: "view",
  summary: "Show the level from which the node's own records are notifications too",
  nodeWide: true,
  input: {},
  output: notificationLevel,
  commands: [{ name: "getlognotificationlevel", show }],
  run: (_, call) => ({ level: loggingOf(call).notificationLevel }),
});

export const setLogNotificationLevel = defineOperation({
  route: "PUT /log/notification-level",
  role: "operate",
  summary: "Set the level from which the node's own records are notifications too",
  nodeWide: true,
  input: { level: level.describe("The least severe level to notify of") },
  output: notificationLevel,
  commands: [{ name: "setlognotificationlevel", args: ["level"], show }],
  async run({ level }, call) {
    await changeLogging(call, (logging) => logging.notificationLevel = thresholdOf(level));
    return { level: thresholdOf(level) };
  },
});
