import { z } from "zod";
import { CeratopsError } from "../../../actors/errors.ts";
import type { Activity } from "../../../actors/routing/activity.ts";
import { defineOperation } from "../../api/operation.ts";
import { liveNodes, onItsNode, sumOf, whereFound } from "../../cluster/gather.ts";
import { definePart } from "../../cluster/part.ts";
import { letActorsRun, sweepActivities } from "../../housekeeping/removal.ts";
import { activityInfo, activityRow } from "../../housekeeping/rows.ts";
import { entityIn } from "../adaptors.ts";
import { onNodes } from "../per_node_state.ts";
import { nameOf, nodes } from "../schemas.ts";
import {
  between,
  byAge,
  CREATED,
  CREATED_FLAGS,
  find,
  foundOf,
  inspectorOf,
  onEachNode,
  pkeyOf,
  SEARCH,
  SEARCH_FLAGS,
  showFound,
  showInfo,
  timeInput,
} from "./search.ts";

const pkey = pkeyOf("activity");

/** The manual's columns. The description shares that of the handle, which alone often says little. */
export function activityColumns(row: z.infer<typeof activityRow>): Record<string, unknown> {
  const { node, pkey, handle, description, kind, raEntity, replicated, submissionTime, updateTime } = row;
  return {
    ...node !== undefined && { node },
    pkey,
    handle: kind === "null" ? "null activity" : description === null ? handle : `${handle} ${description}`,
    raEntity: raEntity ?? "Ceratops internal",
    replicated,
    submissionTime,
    updateTime,
  };
}

export const findActivities = defineOperation({
  route: "GET /activities",
  role: "view",
  summary: "Find activities, oldest first",
  input: {
    ...SEARCH,
    entity: nameOf("Only those of this adaptor entity").optional(),
    kind: activityRow.shape.kind.optional().describe("Only those of adaptors, null activities, or the runtime's own"),
    ...CREATED,
    updatedAfter: timeInput("whose last event came after"),
    updatedBefore: timeInput("whose last event came before"),
  },
  output: foundOf(activityRow),
  commands: [{
    name: "findactivities",
    onePage: true,
    flags: {
      ...SEARCH_FLAGS,
      ...CREATED_FLAGS,
      "ra": "entity",
      "ua": "updatedAfter",
      "ub": "updatedBefore",
    },
    show: (found) => showFound({ ...found, items: found.items.map(activityColumns) }),
  }],
  run: onEachNode("findActivities", ({ entity, kind, ...input }, site) => {
    const { adaptors, kernel: { router } } = site.namespace.platform.runtime;
    const owners = entity === undefined
      ? [router.runtimeActivities, router.nullActivities, ...adaptors.list().map(({ host }) => host)]
      : [adaptors.get(entityIn(site.desired, entity).name).host];
    const created = between(site, "created", input.createdAfter, input.createdBefore);
    const updated = between(site, "updated", input.updatedAfter, input.updatedBefore);
    const inspector = inspectorOf(site);
    return find(site, input, {
      ...byAge<Activity>(site, "a", input.after),
      sources: owners.filter((owner) => (kind ?? owner.kind) === owner.kind).map((owner) => owner.activities.values()),
      matches: (each) => each.opened && each.status !== "ended" && created(each.startedAt) && updated(each.lastEventAt),
      rowOf: (each) => inspector.activityRow(each),
    });
  }),
});

export const getActivity = defineOperation({
  route: "GET /activities/{pkey}",
  role: "view",
  summary: "Show an activity, with its SBB entities, events, timers and names",
  input: { pkey },
  output: activityInfo,
  commands: [{
    name: "getactivityinfo",
    args: ["pkey"],
    show({ attachedSbbs, events, timers, names, ...info }) {
      const { description: _, kind: __, ...fields } = info;
      return showInfo({ ...fields, ...activityColumns(info) }, {
        "attached-sbbs": attachedSbbs,
        events,
        timers,
        "names": names.map((name) => ({ name })),
      });
    },
  }],
  run: onItsNode("getActivity", ({ pkey }, site) => {
    const inspector = inspectorOf(site);
    return inspector.activityInfo(inspector.activity(pkey));
  }),
});

export const removeActivity = defineOperation({
  route: "DELETE /activities/{pkey}",
  role: "operate",
  summary: "End an activity. Its SBB entities and its adaptor are told",
  input: { pkey },
  output: z.object({ removed: z.boolean().describe("False if it is ending, and waits for a handler") }),
  commands: [{
    name: "removeactivity",
    args: ["pkey"],
    show: ({ removed }, { pkey }) =>
      removed ? `Removed activity ${pkey}` : `Activity ${pkey} is ending. It goes once its events have been handled`,
  }],
  run: onItsNode("removeActivity", async ({ pkey }, site) => {
    const activity = inspectorOf(site).activity(pkey);
    if (activity.owner.kind === "runtime" && !activity.ending) {
      throw new CeratopsError(
        "conflict",
        `Cannot remove the activity of ${activity.handle}: it ends when its service is deactivated, or its table removed`,
      );
    }
    activity.evict();
    await letActorsRun(activity.owner.kernel);
    return { removed: activity.status === "ended" };
  }),
});

const sweep = definePart("sweepActivities", ({ entity, rate }: { entity?: string; rate: number }, site) => {
  const { adaptors, kernel } = site.namespace.platform.runtime;
  const owner = entity === undefined
    ? kernel.router.nullActivities
    : adaptors.get(entityIn(site.desired, entity).name).host;
  const { size } = owner.activities;
  sweepActivities(owner, rate);
  return size;
});

export const removeAllActivities = defineOperation({
  route: "DELETE /activities",
  role: "operate",
  summary: "End every activity that an adaptor entity has now, or every null activity, a few at a time",
  input: {
    entity: nameOf("The adaptor entity").optional(),
    null: z.boolean().default(false).describe("End the null activities instead"),
    rate: z.int().min(1).max(100_000).default(2000).describe("The most activities that a node ends in a second"),
    nodes: nodes.describe("The nodes to do it on"),
  },
  output: z.object({ activities: z.int().describe("How many will be ended"), seconds: z.int() }),
  commands: [{
    name: "removeallactivities",
    args: ["entity"],
    show: ({ activities, seconds }, input) =>
      `Ending ${activities} ${activities === 1 ? "activity" : "activities"}${
        onNodes(input)
      }, which takes about ${seconds} s`,
  }],
  async run({ entity, null: nulls, rate, nodes }, call) {
    if (nulls === (entity !== undefined)) {
      throw new CeratopsError("invalid", "Cannot remove all activities: name an adaptor entity, or give -null");
    }
    const answers = await whereFound(call, sweep, { entity, rate }, liveNodes(call, nodes));
    const most = Math.max(...answers.map(({ value }) => value));
    return { activities: sumOf(answers, (size) => size), seconds: Math.ceil(most / rate) };
  },
});
