// What -k does: this process only watches, and the node runs as its child.

import { setTimeout } from "node:timers/promises";
import { printable } from "../../facilities/tracing/trace_line.ts";
import { isHalted } from "../../management/hosting/halt_file.ts";
import { STATUS } from "./exit_status.ts";
import { say } from "./output.ts";
import { denoArguments, RESTARTED } from "./restart.ts";
import { STOP_SIGNALS } from "./stop_signal.ts";

const SUPERVISED = "CERATOPS_SUPERVISED";

export function isSupervised(): boolean {
  return Boolean(Deno.env.get(SUPERVISED));
}

/** Resolves once the supervisor has gone, however it went: it holds the other end of this process's input. */
export async function supervisorGone(): Promise<void> {
  while (await Deno.stdin.read(new Uint8Array(1)).catch(() => null) !== null);
}

/** Runs this command line as a child until that ends on purpose, and returns its last status. */
export async function supervise(dataDir: string, delay: number): Promise<number> {
  const signalled = new AbortController();
  let child: Deno.ChildProcess | null = null;
  for (const signal of STOP_SIGNALS) {
    Deno.addSignalListener(signal, () => {
      signalled.abort();
      child?.kill(signal);
    });
  }
  for (let env: Record<string, string> = { [SUPERVISED]: "1" };; env = { ...env, [RESTARTED]: "1" }) {
    child = new Deno.Command(Deno.execPath(), { args: denoArguments(), env, stdin: "piped" }).spawn();
    const { code, signal } = await child.status;
    await child.stdin.close().catch(() => {});
    child = null;
    // A node that is refused its data directory cannot write the halt file.
    const meant = code === STATUS.stopped || code === STATUS.refused;
    if (meant || signalled.signal.aborted || isHalted(dataDir)) return code;
    const how = signal === null ? `with status ${code}` : `on ${signal}`;
    await say(`The node ended ${how}. It starts again in ${delay / 1000} s`, Deno.stderr);
    await setTimeout(delay, null, { signal: signalled.signal }).catch(() => {});
    if (signalled.signal.aborted) return STATUS.stopped;
    if (!isHalted(dataDir)) continue;
    await say(`The node is not started again, since ${printable(dataDir)} has a halt file`, Deno.stderr);
    return code;
  }
}
