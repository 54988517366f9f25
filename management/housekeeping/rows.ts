// What an operator is told of activities, SBB entities, timers and names.

import { z } from "zod";

const time = z.iso.datetime();
const node = z.int().optional().describe("The node that has it, in the search of a cluster");

export const activityRow = z.object({
  node,
  pkey: z.string(),
  handle: z.string().describe("Its adaptor's name for it"),
  description: z.string().nullable().describe("What its adaptor says that it is"),
  kind: z.enum(["adaptor", "null", "runtime"]).describe("With runtime, it is a service's or a profile table's"),
  raEntity: z.string().nullable(),
  replicated: z.boolean(),
  submissionTime: time,
  updateTime: time.describe("When its last event began"),
});

export const sbbRow = z.object({
  node,
  pkey: z.string(),
  creationTime: time,
  parentPkey: z.string().nullable(),
  replicated: z.boolean(),
  sbbComponentId: z.string(),
  serviceComponentId: z.string(),
});

export const timerRow = z.object({
  node,
  pkey: z.string(),
  activity: z.string().describe("The pkey of its activity"),
  tag: z.string().nullable(),
  nextTime: time.nullable().describe("Null while its last tick is being delivered"),
  period: z.number().nullable().describe("Milliseconds"),
  remaining: z.int().nullable().describe("Ticks to come, or null if there is no end to them"),
});

export const nameRow = z.object({ node, name: z.string(), activity: z.string().describe("The pkey of its activity") });

export const sessionRow = z.object({
  id: z.string(),
  creationTime: time.nullable().describe("That of its oldest activity"),
  services: z.array(z.string()),
  raEntities: z.array(z.string()),
  activities: z.int(),
  reason: z.string().describe("Why the nodes do not take it"),
});

export const activityInfo = z.object({
  ...activityRow.shape,
  ending: z.boolean(),
  eventsProcessed: z.int(),
  processingNode: z.int(),
  queueSize: z.int().describe("Events that were fired and are not done"),
  referenceCount: z.int().describe("Attachments, names and timers"),
  sbbsInvoked: z.int(),
  submittingNode: z.int(),
  attachedSbbs: z.array(sbbRow),
  events: z.array(z.object({ eventType: z.string(), status: z.enum(["in hand", "suspended", "waiting"]) })),
  timers: z.array(timerRow),
  names: z.array(z.string()),
});

export const sbbInfo = z.object({
  ...sbbRow.shape,
  convergenceName: z.string().describe("Its root's"),
  creatingNodeId: z.int(),
  priority: z.int(),
  locked: z.boolean().describe("Whether a handler holds its tree"),
  attachedActivities: z.array(activityRow),
  children: z.array(sbbRow),
});

export const timerInfo = z.object({
  ...timerRow.shape,
  startTime: time,
  repetitions: z.int().describe("0 stands for no end"),
  timeout: z.number().describe("Milliseconds after which a tick is late"),
  preserveMissed: z.enum(["all", "none", "last"]),
  address: z.string().nullable(),
});
