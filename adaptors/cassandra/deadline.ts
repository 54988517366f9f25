import type { AdaptorContext } from "../../actors/definitions/adaptor.ts";
import { CassandraError } from "./api.ts";

/** The outcome of some work, or a timeout that begins with `what`. The signal then aborts, since the work goes on. */
export function within<T>(
  context: Pick<AdaptorContext, "createTimer">,
  milliseconds: number,
  what: string,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const controller = new AbortController();
  return new Promise((resolve, reject) => {
    const timer = context.createTimer(() => {
      const error = new CassandraError("timeout", `${what} within ${milliseconds} ms`);
      reject(error);
      controller.abort(error);
    });
    timer.start(milliseconds);
    Promise.try(work, controller.signal).finally(() => timer.stop()).then(resolve, reject);
  });
}
