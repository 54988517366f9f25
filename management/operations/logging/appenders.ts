import { z } from "zod";
import { CeratopsError, messageOf } from "../../../actors/errors.ts";
import { RollingFile } from "../../../facilities/logging/rolling_file.ts";
import type { Call } from "../../api/call.ts";
import { defineOperation } from "../../api/operation.ts";
import { gather, liveNodes } from "../../cluster/gather.ts";
import { definePart } from "../../cluster/part.ts";
import { hostPort } from "../../http_server.ts";
import { appenderName, CONSOLE, type DesiredAppender, FILE, SYSLOG } from "../../logging/desired_logging.ts";
import { checkLogFile } from "../../logging/log_files.ts";
import { done, nodes } from "../schemas.ts";
import { appenderIn, changeLogging, loggingOf } from "./inputs.ts";

const name = appenderName.describe("The name of the appender");

const appenderRow = z.object({
  name: z.string(),
  type: z.enum(["console", "file", "syslog"]),
  target: z.string(),
  settings: z.record(z.string(), z.union([z.string(), z.number()])),
  keys: z.array(z.string()).describe("The log keys that it is attached to"),
  written: z.int().describe("Records since the node started"),
  queued: z.int(),
  dropped: z.int(),
  problem: z.string().nullable().describe("Why it is failing, if it is"),
});

type AppenderRow = z.infer<typeof appenderRow>;

function targetOf(desired: DesiredAppender): string {
  if (desired.type === "syslog") return `${desired.transport} ${hostPort(desired.host, desired.port)}`;
  return desired.type === "file" ? desired.file : "stderr";
}

function rowOf(call: Call, desired: DesiredAppender): AppenderRow {
  const { name, type, ...settings } = desired;
  const { written = 0, queued = 0, dropped = 0, problem = null } = call.node.logging.outlets.get(name)?.appender ?? {};
  const keys = loggingOf(call).loggers.filter(({ appenders }) => appenders.includes(name)).map(({ key }) => key);
  return { name, type, target: targetOf(desired), settings, keys, written, queued, dropped, problem };
}

function showCreated({ name }: AppenderRow): string {
  return `Created appender ${name}. Attach it with: addappenderref <key> ${name}`;
}

async function create(call: Call, desired: DesiredAppender): Promise<AppenderRow> {
  const { logFolder } = call.node.options;
  await changeLogging(call, async ({ appenders }) => {
    if (appenders.some(({ name }) => name === desired.name)) {
      throw new CeratopsError(
        "conflict",
        `Cannot create appender ${desired.name}: there is one already. Remove it with: removeappender ${desired.name}`,
      );
    }
    if (desired.type === "file" && logFolder !== undefined) await checkLogFile(logFolder, desired.file, appenders);
    appenders.push(desired);
  });
  return rowOf(call, desired);
}

export const listAppenders = defineOperation({
  route: "GET /log/appenders",
  role: "view",
  summary: "List the appenders, with what each has written and dropped",
  nodeWide: true,
  input: {},
  output: z.array(appenderRow),
  commands: [{ name: "listappenders", show: (rows) => rows.map(({ settings: _, ...row }) => row) }],
  run: (_, call) => loggingOf(call).appenders.map((each) => rowOf(call, each)),
});

export const createFileAppender = defineOperation({
  route: "POST /log/appenders/file",
  role: "admin",
  summary: "Create an appender that writes a rolling file, of text or of JSON lines",
  nodeWide: true,
  input: { name, ...FILE },
  output: appenderRow,
  commands: [{ name: "createfileappender", args: ["name", "file"], show: showCreated }],
  run: (input, call) => create(call, { ...input, type: "file" }),
});

export const createConsoleAppender = defineOperation({
  route: "POST /log/appenders/console",
  role: "admin",
  summary: "Create an appender that writes to the node's standard error",
  nodeWide: true,
  input: { name, ...CONSOLE },
  output: appenderRow,
  commands: [{ name: "createconsoleappender", args: ["name"], show: showCreated }],
  run: (input, call) => create(call, { ...input, type: "console" }),
});

export const createSyslogAppender = defineOperation({
  route: "POST /log/appenders/syslog",
  role: "admin",
  summary: "Create an appender that sends RFC 5424 messages to a syslog server",
  nodeWide: true,
  input: { name, ...SYSLOG },
  output: appenderRow,
  commands: [{ name: "createsyslogappender", args: ["name", "host", "facility"], show: showCreated }],
  run: (input, call) => create(call, { ...input, type: "syslog" }),
});

export const removeAppender = defineOperation({
  route: "DELETE /log/appenders/{name}",
  role: "admin",
  summary: "Detach an appender from every log key, and remove it. Its files stay",
  nodeWide: true,
  input: { name },
  output: done,
  commands: [{ name: "removeappender", args: ["name"], show: (_, { name }) => `Removed appender ${name}` }],
  async run({ name }, call) {
    await changeLogging(call, (logging) => {
      logging.appenders.splice(logging.appenders.indexOf(appenderIn(logging, name)), 1);
      for (const logger of logging.loggers) logger.appenders = logger.appenders.filter((each) => each !== name);
    });
    return {};
  },
});

const rollOver = definePart("rollOverLogs", async (_: null, { node }) => {
  const files = [...node.logging.outlets.values()].map(({ appender }) => appender?.destination)
    .filter((each) => each instanceof RollingFile);
  const rolled: string[] = [];
  const failures: string[] = [];
  for (const file of files) {
    await file.roll().then((did) => did && rolled.push(file.path), (error) => failures.push(messageOf(error)));
  }
  return { rolled, failures };
});

export const rollOverLogFiles = defineOperation({
  route: "POST /log/rollover",
  role: "admin",
  summary: "Roll over every log file that is not empty",
  nodeWide: true,
  input: { nodes: nodes.describe("The nodes. By default, all of them") },
  output: z.object({ rolled: z.array(z.string()).describe("The files that were rolled over") }),
  commands: [{ name: "rolloveralllogfiles", show: ({ rolled }) => `Rolled over: ${rolled.join(", ") || "nothing"}` }],
  async run({ nodes }, call) {
    const answers = await gather(call, rollOver, null, liveNodes(call, nodes));
    const [rolled, failures] = (["rolled", "failures"] as const).map((list) =>
      answers.flatMap(({ node, value }) =>
        value[list].map((text) => call.node.peers.clustered ? `${text} on node ${node}` : text)
      )
    );
    if (failures.length === 0) return { rolled };
    throw new CeratopsError(
      "conflict",
      `Cannot roll over every log file: ${failures.join("; ")}. Rolled over: ${rolled.join(", ") || "nothing"}`,
    );
  },
});
