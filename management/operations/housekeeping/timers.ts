import { ActivityDraft } from "../../../actors/routing/activity_draft.ts";
import type { Timer } from "../../../actors/time/timer.ts";
import { transact } from "../../../actors/transactions/transaction.ts";
import { defineOperation } from "../../api/operation.ts";
import { onItsNode } from "../../cluster/gather.ts";
import { isSet } from "../../housekeeping/inspector.ts";
import { timerInfo, timerRow } from "../../housekeeping/rows.ts";
import { done } from "../schemas.ts";
import {
  byAge,
  find,
  foundOf,
  inspectorOf,
  onEachNode,
  pkeyOf,
  SEARCH,
  SEARCH_FLAGS,
  showFound,
  showInfo,
} from "./search.ts";

const pkey = pkeyOf("timer");

export const findTimers = defineOperation({
  route: "GET /timers",
  role: "view",
  summary: "Find the timers on activities, oldest first",
  input: { ...SEARCH, activity: pkeyOf("activity that they are on").optional() },
  output: foundOf(timerRow),
  commands: [{ name: "findtimers", onePage: true, flags: SEARCH_FLAGS, show: showFound }],
  run: onEachNode("findTimers", ({ activity, ...input }, site) => {
    const inspector = inspectorOf(site);
    const { all } = site.namespace.platform.runtime.kernel.timers;
    return find(site, input, {
      ...byAge<Timer>(site, "t", input.after),
      sources: [activity === undefined ? all.values() : inspector.activity(activity).timers ?? []],
      matches: isSet,
      rowOf: (timer) => inspector.timerRow(timer),
    });
  }),
});

export const getTimer = defineOperation({
  route: "GET /timers/{pkey}",
  role: "view",
  summary: "Show a timer",
  input: { pkey },
  output: timerInfo,
  commands: [{ name: "gettimerinfo", args: ["pkey"], show: (info) => showInfo(info, {}) }],
  run: onItsNode("getTimer", ({ pkey }, site) => {
    const inspector = inspectorOf(site);
    return inspector.timerInfo(inspector.timer(pkey));
  }),
});

export const cancelTimer = defineOperation({
  route: "DELETE /timers/{pkey}",
  role: "operate",
  summary: "Cancel a timer. The service that set it is not told",
  input: { pkey },
  output: done,
  commands: [{ name: "canceltimer", args: ["pkey"], show: (_, { pkey }) => `Cancelled timer ${pkey}` }],
  run: onItsNode("cancelTimer", async ({ pkey }, site) => {
    const timer = inspectorOf(site).timer(pkey);
    await transact(
      site.namespace.platform.runtime.kernel,
      (transaction) => ActivityDraft.of(transaction, timer.activity).hold().cancelTimer(timer),
    );
    return {};
  }),
});
