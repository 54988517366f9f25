import { setTimeout } from "node:timers/promises";
import { CeratopsError } from "../../actors/errors.ts";
import { printable } from "../../facilities/tracing/trace_line.ts";
import type { Ending } from "../../management/managed_node.ts";
import { NODE_DEFAULTS } from "../../management/node_options.ts";
import { banner, quorumBanner } from "./banner.ts";
import { STATUS } from "./exit_status.ts";
import { say } from "./output.ts";
import { replaceProcess, RESTARTED } from "./restart.ts";
import { readStartFlags, START_HELP, type StartOptions } from "./start_flags.ts";
import { stopSignal } from "./stop_signal.ts";
import { isSupervised, supervise, supervisorGone } from "./supervisor.ts";

/** Milliseconds for the last answer to reach its socket. The server reports a response as sent a little before that. */
const LINGER = 100;
/** Milliseconds after the drain's end at which a signalled process ends, whatever it still waits for. */
const LAST_MOMENT = 1750;

/** A node of either kind. */
interface Running {
  readonly banner: string;
  readonly ended: Promise<Ending>;
  stop(): Promise<void>;
}

/** Runs a node until it is signalled or shut down. Where the process cannot be replaced, a restart happens within it. */
export async function main(args: string[]): Promise<number> {
  const options = readStartFlags(args, (name) => Deno.env.get(name));
  if (options === null) {
    console.log(START_HELP);
    return STATUS.stopped;
  }
  return await run(options);
}

/** Returns the exit status. */
export async function run(options: StartOptions): Promise<number> {
  const { dataDir = NODE_DEFAULTS.dataDir, drainTimeout = NODE_DEFAULTS.drainTimeout, restartDelay } = options;
  if (restartDelay !== undefined && !isSupervised()) return await supervise(dataDir, restartDelay);

  // All that was acknowledged is stored already, so there is nothing to save on the way out.
  const exit = (): never => Deno.exit(STATUS.stopped);
  const orphaned = isSupervised() ? [supervisorGone().then(() => "the end of its supervisor")] : [];
  const signalled = Promise.race([stopSignal(exit), ...orphaned]).then((cause) => ({ cause }));
  void signalled.then(async () => {
    await setTimeout(drainTimeout + LAST_MOMENT);
    await say("The node has not stopped in time, and ends now", Deno.stderr);
    exit();
  });
  for (let first = !Deno.env.get(RESTARTED);; first = false) {
    const node = await start(first ? options : { ...options, createPrimary: false, startup: undefined });
    if (node === null) return STATUS.cutOff;
    await say(node.banner);
    const finished = node.ended.then(async (ending) => {
      if (ending === "out") Deno.exit(STATUS.cutOff);
      await setTimeout(LINGER);
      return ending === "kill" ? Deno.exit(STATUS.killed) : ending;
    });
    const end = await Promise.race([signalled, finished]);
    if (typeof end === "object") await say(`Stopping on ${end.cause}. A second signal ends the node at once.`);
    await node.stop();
    // A signal that came while the ports were closing overrules a restart.
    if (await Promise.race([signalled, end]) !== "restart") return STATUS.stopped;
    await say("Restarting");
    replaceProcess();
  }
}

/** It is null if the node cannot reach its cluster just now. A supervisor and a quorum node load no SLEE. */
async function start(options: StartOptions): Promise<Running | null> {
  try {
    if (options.quorum) {
      const node = await (await import("../../management/hosting/quorum_node.ts")).startQuorumNode(options);
      return { ...node, banner: quorumBanner(node) };
    }
    const { startNode } = await import("../../management/node.ts");
    const node = await startNode({ ...options, adminPassword: Deno.env.get("CERATOPS_ADMIN_PASSWORD") || undefined });
    return { banner: banner(node), ended: node.managed.ended, stop: node.stop };
  } catch (error) {
    if (!(error instanceof CeratopsError && error.code === "overloaded")) throw error;
    await say(printable(error.message), Deno.stderr);
    return null;
  }
}
