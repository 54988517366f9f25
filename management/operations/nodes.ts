import { z } from "zod";
import { TRACE_LEVELS } from "../../actors/definitions/reporting.ts";
import { CeratopsError } from "../../actors/errors.ts";
import type { Call } from "../api/call.ts";
import { defineOperation } from "../api/operation.ts";
import { END, type EndOrder } from "../cluster/ending.ts";
import { checkAnswered, checkNoQuorum, everywhere, gather, liveNodes } from "../cluster/gather.ts";
import { definePart, type Site } from "../cluster/part.ts";
import { LOG_LEVELS } from "./logging/inputs.ts";
import { LICENCES } from "../licences/licensing.ts";
import { PRODUCT } from "../product.ts";
import { setState } from "./per_node_state.ts";
import { nodeId, nodes } from "./schemas.ts";

const WHICH = { nodes: nodes.describe("The nodes. By default, all of them") };
const affected = z.object({ nodes: z.array(nodeId) });

/** The nodes that were named, or else every member. Quorum nodes can be ended too. */
function targetsOf(call: Call, ids: readonly number[] | undefined): number[] {
  const twice = ids?.find((id, index) => ids.indexOf(id) !== index);
  if (twice !== undefined) throw new CeratopsError("invalid", `Node ${twice} is listed twice`);
  const members = call.node.peers.members.map(({ id }) => id);
  liveNodes(call, ids?.filter((id) => !members.includes(id)));
  return [...ids ?? members];
}

/** Resolves once the response has left, which it must before the port closes. */
function answered({ signal }: Site): Promise<void> {
  return new Promise((resolve) => signal.aborted ? resolve() : signal.addEventListener("abort", () => resolve()));
}

const isUp = definePart("isUp", (_: null, { node }) => node.up);

const end = definePart(END, ({ ending, timeout }: EndOrder, site) => {
  if (ending === "kill") site.node.kill(answered(site));
  else site.node.shutDown(ending, timeout, answered(site));
});

/** Ends the other nodes, and then this one, which passes the order on. It stays if another was not reached. */
async function endNodes(call: Call, action: string, ids: readonly number[], order: EndOrder): Promise<void> {
  const others = ids.filter((id) => id !== call.node.id);
  const told = (await gather(call, end, order, others)).map(({ node }) => node);
  checkAnswered(call, told.length === 0 ? action : `${action} any more than node ${told.join(", ")}`, others);
  if (ids.includes(call.node.id)) await end.run(order, call);
}

export const shutdown = defineOperation({
  route: "POST /nodes/shutdown",
  role: "admin",
  summary: "Have nodes drain every namespace and end. It answers at once, and leaves the desired state as it is",
  nodeWide: true,
  input: {
    ...WHICH,
    timeout: z.number().max(31_536_000).default(120).describe(
      "Seconds after which the activities that are left are ended. With 0, there is no limit",
    ),
    restart: z.boolean().default(false).describe("Start again afterwards"),
  },
  output: affected,
  commands: [{
    name: "shutdown",
    show: ({ nodes }, { restart }) => `${restart ? "Restarting" : "Shutting down"} node ${nodes.join(", ")}`,
  }],
  async run({ nodes, timeout, restart }, call) {
    const named = targetsOf(call, nodes);
    const answers = await gather(call, isUp, null, liveNodes(call).filter((id) => named.includes(id)));
    const ending = answers.filter(({ value }) => !value).map(({ node }) => node);
    if (ending.length > 0 && (nodes !== undefined || ending.length === named.length)) {
      throw new CeratopsError(
        "conflict",
        `Cannot shut down node ${ending.join(", ")}: it is shutting down already. End it at once with: kill`,
      );
    }
    checkAnswered(call, "Cannot shut down", named);
    const targets = named.filter((id) => !ending.includes(id));
    const order = { ending: restart ? "restart" : "exit", timeout: timeout > 0 ? timeout * 1000 : null } as const;
    await endNodes(call, "Cannot shut down", targets, order);
    return { nodes: targets };
  },
});

const checkStopped = definePart("checkStopped", (_: null, { namespace }) => {
  const { state } = namespace.platform.runtime;
  if (state === "stopped") return;
  throw new CeratopsError(
    "conflict",
    `Cannot reboot: the SLEE is ${state}. Stop it first, or drain and restart with: shutdown -restart`,
  );
});

export const reboot = defineOperation({
  route: "POST /nodes/reboot",
  role: "admin",
  summary: "Restart nodes whose SLEE is stopped, into a given state",
  nodeWide: true,
  input: {
    ...WHICH,
    states: z.array(z.enum(["running", "stopped"])).min(1).optional().describe(
      "The state of the SLEE afterwards, for each node in turn. By default, the desired state stays as it is",
    ),
  },
  output: affected,
  commands: [{ name: "reboot", show: ({ nodes }) => `Rebooting node ${nodes.join(", ")}` }],
  async run({ nodes, states }, call) {
    const targets = targetsOf(call, nodes ?? liveNodes(call));
    checkNoQuorum(call, targets);
    if (states !== undefined && states.length !== targets.length) {
      throw new CeratopsError("invalid", `Cannot reboot: give one state for each of the nodes ${targets.join(", ")}`);
    }
    let told = false;
    await call.change(async ({ slee }) => {
      if (!told) await everywhere(call, "Cannot reboot", checkStopped, null, targets);
      if (states !== undefined && nodes === undefined && new Set(states).size === 1) {
        setState(slee, null, undefined);
        setState(slee, states[0], undefined);
      } else states?.forEach((each, index) => setState(slee, each, [targets[index]]));
      // From here on the nodes follow no revision, so no SLEE starts for the moment before its node ends.
      if (!told) await endNodes(call, "Cannot reboot", targets, { ending: "restart", timeout: 0 });
      told = true;
    });
    for (const id of targets) call.unanswered.delete(id);
    return { nodes: targets };
  },
});

export const kill = defineOperation({
  route: "POST /nodes/kill",
  role: "admin",
  summary: "End nodes at once, with no drain. Their calls are lost, unless they are replicated",
  nodeWide: true,
  input: WHICH,
  output: affected,
  commands: [{ name: "kill", show: ({ nodes }) => `Killing node ${nodes.join(", ")}` }],
  async run({ nodes }, call) {
    const targets = targetsOf(call, nodes);
    await endNodes(call, "Cannot kill", targets, { ending: "kill", timeout: null });
    return { nodes: targets };
  },
});

const annotate = definePart(
  "annotate",
  ({ key, level, message }: { key: string; level: typeof TRACE_LEVELS[number]; message: string }, { node, user }) => {
    const trace = node.trace.child(key);
    trace[level]("{} (noted by {})", message, user.name);
    return trace.enabled(level);
  },
);

export const annotateLog = defineOperation({
  route: "POST /log/annotations",
  role: "operate",
  summary: "Write a message in the log of every node",
  nodeWide: true,
  input: {
    message: z.string().min(1).max(4096).describe("The message"),
    logKey: z.string().max(128).regex(/^[\w-]+(?:\.[\w-]+)*$/, "it is words with dots between").default("annotation")
      .describe("The tracer to write it with"),
    logLevel: z.enum([...TRACE_LEVELS, "fatal", "error", "warn", "debug", "trace"]).default("info").describe(
      "Its level",
    ),
  },
  output: z.object({ logged: z.boolean().describe("False if its level is off") }),
  commands: [{
    name: "annotatelog",
    syntax: { usage: "<message>...", parse: (words) => words.length === 0 ? {} : { message: words.join(" ") } },
    show: ({ logged }, { logLevel }) => logged ? "Logged" : `Not logged: the level ${logLevel} is off`,
  }],
  async run({ message, logKey, logLevel }, call) {
    const level = logLevel in LOG_LEVELS
      ? LOG_LEVELS[logLevel as keyof typeof LOG_LEVELS]
      : logLevel as typeof TRACE_LEVELS[number];
    const answers = await gather(call, annotate, { key: logKey, level, message });
    return { logged: answers.some(({ value }) => value) };
  },
});

export const getVersion = defineOperation({
  route: "GET /version",
  role: "view",
  summary: "Show the name, vendor and version of the SLEE",
  nodeWide: true,
  input: {},
  output: z.object({ name: z.string(), vendor: z.string(), version: z.string() }),
  commands: [{ name: "getversion" }],
  run: () => PRODUCT,
});

export const listSubsystems = defineOperation({
  route: "GET /subsystems",
  role: "view",
  summary: "List the parts of the SLEE that trace, raise alarms or have usage parameters",
  nodeWide: true,
  input: {},
  output: z.array(z.object({ name: z.string(), hasUsage: z.boolean(), usageSets: z.array(z.string()) })),
  commands: [{ name: "listsubsystems" }],
  run: (_, { node: { platform: { usage } } }) => [
    ...["kernel", "node", "units"].map((name) => ({ name, hasUsage: false, usageSets: [] })),
    { name: LICENCES.name, hasUsage: true, usageSets: usage.of(LICENCES).setNames() },
  ],
});
