import { setTimeout as sleep } from "node:timers/promises";
import { allowedCores } from "../overload/cores.ts";
import { Traffic } from "../overload/traffic.ts";
import type { Workspace } from "../workspace.ts";
import { type B2buaNode, runB2bua } from "./b2bua_node.ts";

/** Seconds in which the calls are set up, and for which each would be held. */
const [SET_UP, HOLD] = [5, 120];
/** Milliseconds between two readings of the survivors' sessions. */
const POLL = 25;

/** Milliseconds from the kill of a node that has all the calls until the two other nodes have them. */
export async function timeTakeover(
  workspace: Workspace,
  held: number,
  databaseUrl: string,
  store = "",
): Promise<number> {
  const start = (): Promise<B2buaNode> => runB2bua(workspace, databaseUrl, store);
  const [victim, ...survivors] = [await start(), await start(), await start()];
  const adopted = async (): Promise<boolean> => {
    await sleep(POLL);
    const [first, second] = await Promise.all(survivors.map((node) => node.figure("sessions_owned")));
    return first + second === held;
  };
  const traffic = new Traffic(workspace, victim, allowedCores());
  await traffic.startCallee();
  await traffic.offer(held / SET_UP, SET_UP, HOLD);
  await traffic.wait(SET_UP + 1);
  await victim.child.ready(async () => await victim.figure("sessions_owned") === held, 10);

  const killedAt = performance.now();
  victim.child.signal("SIGKILL");
  await survivors[0].child.ready(adopted, 30);
  const took = performance.now() - killedAt;
  for (const { child } of survivors) child.signal("SIGKILL");
  return took;
}
