import { printable } from "../../facilities/tracing/trace_line.ts";
import type { Notification } from "./notification.ts";

/** What a stream says of itself, between notifications. */
export interface Remark {
  readonly kind: "gap" | "restart" | "unanswered" | "end";
  /** The node that it is about, in the stream of a cluster. */
  readonly node?: number;
  readonly message: string;
  readonly kinds?: readonly string[];
  readonly reason?: string;
}

/** How a stream is written. */
export interface StreamFormat {
  readonly mediaType: string;
  readonly keepAlive: string;
  notification(notification: Notification, id: string, clustered?: boolean): string;
  remark(remark: Remark): string;
  /** Tells a reader where to resume, even if no notification ever comes. */
  position(id: string): string;
}

function json(value: object): string {
  return printable(JSON.stringify(value));
}

function timeOf({ time }: Notification): string {
  return new Date(time).toISOString();
}

export const STREAM_FORMATS = {
  sse: {
    mediaType: "text/event-stream",
    keepAlive: ": keep-alive\n\n",
    notification: (each, id) => `id: ${id}\nevent: ${each.kind}\ndata: ${json({ ...each, time: timeOf(each) })}\n\n`,
    remark: (remark) => `event: ${remark.kind}\ndata: ${json(remark)}\n\n`,
    position: (id) => `retry: 1000\nid: ${id}\n\n`,
  },
  jsonl: {
    mediaType: "application/jsonl",
    keepAlive: "",
    notification: (each, id) => `${json({ id, ...each, time: timeOf(each) })}\n`,
    remark: (remark) => `${json(remark)}\n`,
    position: () => "",
  },
  text: {
    mediaType: "text/plain; charset=utf-8",
    keepAlive: "",
    notification(each, _id, clustered = false): string {
      const origin = (each.namespace === "" ? "" : `${each.namespace}: `) + each.source;
      const level = "level" in each ? `${each.level.toUpperCase()} ` : "";
      const alarm = each.kind === "alarm" ? `#${each.alarmId} ${each.alarmType}: ` : "";
      const text = printable(`[${origin}] ${level}${alarm}${each.message}`);
      return `${timeOf(each)} ${clustered ? `${each.node} ` : ""}${each.kind.padEnd(13)} ${text}\n`;
    },
    remark: ({ message }) => `-- ${message}\n`,
    position: () => "",
  },
} as const satisfies Record<string, StreamFormat>;
