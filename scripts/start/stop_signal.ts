/** One Ctrl-C can arrive twice, from the terminal and from `deno task`. Signals this many milliseconds apart are one. */
export const SAME_SIGNAL = 250;

export const STOP_SIGNALS: readonly Deno.Signal[] = Deno.build.os === "windows"
  ? ["SIGINT", "SIGBREAK"]
  : ["SIGINT", "SIGTERM", "SIGHUP"];

/** Resolves at the first SIGINT, SIGTERM or SIGHUP, and calls `again` at each later one. */
export function stopSignal(again: () => void): Promise<Deno.Signal> {
  const { promise, resolve } = Promise.withResolvers<Deno.Signal>();
  let first: number | null = null;
  for (const signal of STOP_SIGNALS) {
    Deno.addSignalListener(signal, () => {
      first ??= performance.now();
      if (performance.now() - first > SAME_SIGNAL) again();
      resolve(signal);
    });
  }
  return promise;
}
