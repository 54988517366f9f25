import type { AlarmLevel, Diagnostics, TraceLevel } from "../../actors/definitions/reporting.ts";

export const NOTIFICATION_KINDS = [
  "alarm",
  "slee-state",
  "service-state",
  "entity-state",
  "trace",
  "usage",
  "log",
  "log-rollover",
  "membership",
] as const;

export type NotificationKind = typeof NOTIFICATION_KINDS[number];

interface StateChange {
  /** A service's id, an entity's name, or `SLEE`. */
  readonly component: string;
  readonly oldState: string;
  readonly newState: string;
}

/** What each kind says, beyond what all say. */
interface Details {
  alarm: {
    readonly alarmId: string;
    readonly alarmType: string;
    readonly instance: string;
    readonly level: AlarmLevel | "clear";
  };
  "slee-state": StateChange;
  "service-state": StateChange;
  "entity-state": StateChange;
  trace: { readonly tracer: string; readonly level: TraceLevel; readonly context?: Diagnostics };
  /** `set` is null for the default set, and `value` is the amount of this update. */
  usage: { readonly set: string | null; readonly parameter: string; readonly value: number };
  log: { readonly key: string; readonly level: TraceLevel };
  "log-rollover": { readonly oldFile: string; readonly newFile: string };
  /** `member` is the id of the node that has come or gone. */
  membership: { readonly member: number; readonly change: "joined" | "left" | "expelled" };
}

/** A notification as its sender gives it. */
export type Notice<K extends NotificationKind = NotificationKind> = {
  [Kind in K]: Details[Kind] & {
    readonly kind: Kind;
    /** Empty for the default namespace, and for what concerns the whole node. */
    readonly namespace: string;
    /** Who it is from, as people read it. */
    readonly source: string;
    readonly message: string;
  };
}[K];

/** A notification as subscribers get it. It is plain data. */
export type Notification<K extends NotificationKind = NotificationKind> = Notice<K> & {
  /** Counts all of a node's notifications, from 1 at each start. */
  readonly serial: number;
  /** Counts those of its kind. */
  readonly sequence: number;
  /** Milliseconds since 1970. */
  readonly time: number;
  readonly node: number;
};
