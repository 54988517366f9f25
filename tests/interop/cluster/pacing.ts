// Ways to run a step for each of many calls. Each waits for all that it has begun, and tells how many failed.

import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";

type Step<T, R> = (item: T, index: number) => Promise<R>;

/** Steps that are under way at once. The limit slows a load down on a busy machine, before a node must refuse it. */
const LANES = 24;

/** As fast as they go. No more are begun once one has failed. */
export async function inLanes<T, R>(items: readonly T[], step: Step<T, R>): Promise<R[]> {
  const results: PromiseSettledResult<R>[] = [];
  let [next, failed] = [0, false];
  await Promise.all(Array.from({ length: LANES }, async () => {
    while (next < items.length && !failed) {
      const index = next++;
      [results[index]] = await Promise.allSettled([step(items[index], index)]);
      failed ||= results[index].status === "rejected";
    }
  }));
  return valuesOf(results);
}

/** So many a second, however long each takes. */
export async function paced<T, R>(items: Iterable<T>, rate: number, step: Step<T, R>): Promise<R[]> {
  const [began, steps] = [performance.now(), [] as Promise<PromiseSettledResult<R>[]>[]];
  for (const item of items) {
    steps.push(Promise.allSettled([step(item, steps.length)]));
    await sleep(Math.max(0, began + steps.length * 1000 / rate - performance.now()));
  }
  return valuesOf((await Promise.all(steps)).flat());
}

function valuesOf<R>(results: readonly PromiseSettledResult<R>[]): R[] {
  const failures = results.flatMap((each) => each.status === "rejected" ? [each.reason.message] : []);
  const story = `${failures.length} of ${results.length} failed:\n${failures.slice(0, 4).join("\n")}`;
  assert.ok(failures.length === 0, story);
  return results.map((each) => (each as PromiseFulfilledResult<R>).value);
}
