// What each kind of notification is as a trap. The numbers are part of OIDs, so they never change.

import type { Notification, NotificationKind } from "../notifications/notification.ts";
import { ARC, arcsOf } from "./layout.ts";
import { TAG, text, timeTicks, type Varbind } from "./varbind.ts";

/** Each with its number and its meaning. */
export const BINDINGS = {
  message: [1, "What happened. For an alarm, its message"],
  notificationType: [2, "The type of the notification, as a dotted name"],
  sequenceNumber: [3, "Counts the notifications of this type, from 1 at each start of the node"],
  timestamp: [4, "Milliseconds since 1970"],
  nodeIds: [5, "The nodes that report it, such as [101]"],
  source: [6, "The SBB, adaptor entity or subsystem that it is from"],
  namespace: [7, "Empty for the default namespace"],
  oldState: [101, "The state that the component has left"],
  newState: [102, "The state that the component is in"],
  component: [103, "The id of a service, the name of an adaptor entity, or SLEE"],
  alarmId: [201, "The id of the alarm"],
  alarmLevel: [202, "The level of the alarm, such as Major, or Clear once it has been cleared"],
  alarmInstance: [203, "Tells apart the alarms of one type and source"],
  alarmType: [204, "The type of the alarm"],
  traceLevel: [301, "The level of the trace message, such as Warning"],
  usageName: [401, "The name of the usage parameter"],
  usageSetName: [402, "The name of its parameter set, which is empty for the default one"],
  usageValue: [403, "The amount that was counted or sampled"],
  logKey: [501, "The key of the log message"],
  logLevel: [502, "The level of the log message, such as WARN"],
  logThread: [503, "The thread that logged it, which is always main"],
  oldFile: [601, "The log file that was rolled over"],
  newFile: [602, "The name that it has now"],
  member: [701, "The id of the node that has come or gone"],
  memberChange: [702, "Joined, Left or Expelled"],
} as const;

type Readers<N> = { readonly [B in keyof typeof BINDINGS]?: (notification: N) => string | number };

interface Trap<K extends NotificationKind> {
  readonly number: number;
  /** Rhino's name for it. */
  readonly name: string;
  readonly type: string;
  readonly when: string;
  readonly details: Readers<Notification<K>>;
}

const titled = (word: string): string => word.charAt(0).toUpperCase() + word.slice(1);

const COMMON: Readers<Notification> = {
  message: (each) => each.message,
  notificationType: (each) => TRAPS[each.kind].type,
  sequenceNumber: (each) => each.sequence,
  timestamp: (each) => each.time,
  nodeIds: (each) => `[${each.node}]`,
  source: (each) => each.source,
  namespace: (each) => each.namespace,
};

const STATE_CHANGE: Readers<Notification<"slee-state" | "service-state" | "entity-state">> = {
  oldState: (each) => titled(each.oldState),
  newState: (each) => titled(each.newState),
  component: (each) => each.component,
};

export const TRAPS: { readonly [K in NotificationKind]: Trap<K> } = {
  "alarm": {
    number: 1,
    name: "AlarmNotification",
    type: "javax.slee.management.alarm",
    when: "An alarm is raised or cleared",
    details: {
      alarmId: (each) => each.alarmId,
      alarmLevel: (each) => titled(each.level),
      alarmInstance: (each) => each.instance,
      alarmType: (each) => each.alarmType,
    },
  },
  "entity-state": {
    number: 2,
    name: "ResourceAdaptorEntityStateChangeNotification",
    type: "javax.slee.management.raentitystatechange",
    when: "An adaptor entity changes state",
    details: STATE_CHANGE,
  },
  "service-state": {
    number: 3,
    name: "ServiceStateChangeNotification",
    type: "javax.slee.management.servicestatechange",
    when: "A service changes state",
    details: STATE_CHANGE,
  },
  "slee-state": {
    number: 4,
    name: "SleeStateChangeNotification",
    type: "javax.slee.management.sleestatechange",
    when: "The SLEE changes state",
    details: STATE_CHANGE,
  },
  "trace": {
    number: 5,
    name: "TraceNotification",
    type: "javax.slee.management.trace",
    when: "A component traces a message",
    details: { traceLevel: (each) => titled(each.level) },
  },
  "usage": {
    number: 6,
    name: "UsageNotification",
    type: "javax.slee.management.usage",
    when: "A usage parameter whose notifications are on is updated",
    details: {
      usageName: (each) => each.parameter,
      usageSetName: (each) => each.set ?? "",
      usageValue: (each) => each.value,
    },
  },
  "log": {
    number: 7,
    name: "LogNotification",
    type: "ceratops.log",
    when: "A log message reaches the threshold for notifications",
    details: { logKey: (each) => each.key, logLevel: (each) => each.level.toUpperCase(), logThread: () => "main" },
  },
  "log-rollover": {
    number: 8,
    name: "LogRolloverNotification",
    type: "ceratops.log.rollover",
    when: "A log file rolls over",
    details: { oldFile: (each) => each.oldFile, newFile: (each) => each.newFile },
  },
  "membership": {
    number: 9,
    name: "MembershipNotification",
    type: "ceratops.cluster.membership",
    when: "Another node joins the cluster, leaves it or is expelled",
    details: { member: (each) => each.member, memberChange: (each) => titled(each.change) },
  },
};

/** The bindings of a kind, in their order in its trap. */
export function readersOf(kind: NotificationKind): [keyof typeof BINDINGS, (each: Notification) => string | number][] {
  return Object.entries({ ...COMMON, ...TRAPS[kind].details }) as ReturnType<typeof readersOf>;
}

/** RFC 3416 §4.2.6: the uptime and the trap's own OID come first. */
export function trapBindings(notification: Notification, baseOid: string, uptime: number): Varbind[] {
  const base = arcsOf(baseOid).join(".");
  const trap = `${base}.${ARC.notifications}.0.${TRAPS[notification.kind].number}`;
  return [
    { oid: "1.3.6.1.2.1.1.3.0", ...timeTicks(uptime) },
    { oid: "1.3.6.1.6.3.1.1.4.1.0", type: TAG.oid, value: trap },
    ...readersOf(notification.kind).map(([name, read]) => ({
      oid: `${base}.${ARC.bindings}.${BINDINGS[name][0]}.0`,
      ...text(String(read(notification))),
    })),
  ];
}
