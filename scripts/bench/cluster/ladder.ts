import { allowedCores } from "../overload/cores.ts";
import { rateOf, totalOf, Traffic } from "../overload/traffic.ts";
import { cpuSeconds } from "../process_usage.ts";
import type { Bench } from "../suite.ts";
import type { B2buaNode } from "./b2bua_node.ts";

/** The share of the asked rate that must be completed for it to count as carried. */
export const CARRIED = 0.97;
/** What each step multiplies the rate by. */
const GROWTH = 1.25;
const MOST_STEPS = 12;

/** What the database has done so far. */
export type DatabaseUsage = () => Promise<{ seconds: number; commits: number }>;

/** What came of some seconds at one rate. All but the first two are for each completed call. */
export interface Rung {
  readonly rate: number;
  readonly failed: number;
  readonly nodeMicroseconds: number;
  readonly databaseMicroseconds: number;
  readonly writes: number;
  readonly commits: number;
}

/** Measures a node at one rate, and then at higher ones until one is not carried. It stops the node. */
export async function climb(
  { workspace, options: { warmUp, duration }, note }: Bench,
  node: B2buaNode,
  rate: number,
  database: DatabaseUsage,
): Promise<{ base: Rung; highest: Rung }> {
  const traffic = new Traffic(workspace, node, allowedCores());
  const read = async (): Promise<number[]> => {
    const { seconds, commits } = await database();
    return [cpuSeconds(node.pids()) * 1e6, seconds * 1e6, await node.figure("sessions_written_total"), commits];
  };
  const offer = async (rate: number, seconds: number): Promise<Rung> => {
    const before = await read();
    const caller = await traffic.offer(rate, seconds);
    await traffic.wait(seconds);
    await traffic.finish(caller);
    const completed = totalOf(caller, "SuccessfulCall(C)");
    const [nodeMicroseconds, databaseMicroseconds, writes, commits] = (await read())
      .map((count, index) => (count - before[index]) / completed);
    const [carried, failed] = [rateOf(caller, "SuccessfulCall(C)", 0, seconds), rate * seconds - completed];
    note(
      `  Offered ${rate} calls a second for ${seconds} s, it completed ${Math.round(carried)}, and ${failed} failed`,
    );
    return { rate: carried, failed, nodeMicroseconds, databaseMicroseconds, writes, commits };
  };

  await traffic.startCallee();
  const warming = await offer(rate, warmUp);
  const base = await offer(rate, duration);
  let highest = base.failed === 0 ? base : { ...base, rate: NaN };
  for (let step = 1; step <= MOST_STEPS; step++) {
    const asked = Math.round(rate * GROWTH ** step);
    const rung = await offer(asked, Math.ceil(duration / 3));
    if (rung.failed > 0 || rung.rate < asked * CARRIED) break;
    highest = rung;
  }
  await traffic.end();
  node.child.signal("SIGKILL");
  await node.child.exited;
  return { base: { ...base, failed: warming.failed + base.failed }, highest };
}
