import type { Clock } from "../../actors/time/clock.ts";

/** Waits on a clock that can all be cut short, so that a part of the cluster leaves no timer behind when it stops. */
export class Waits {
  closed = false;
  readonly #pending = new Set<() => void>();

  constructor(private readonly clock: Clock) {}

  /** Resolves after this long, or at the next `wake`. Once closed, it never resolves. */
  pause(milliseconds: number): Promise<void> {
    return new Promise((resolve) => {
      if (this.closed) return;
      const end = (): void => {
        cancel();
        this.#pending.delete(end);
        if (!this.closed) resolve();
      };
      const cancel = this.clock.wakeAt(this.clock.elapsed() + milliseconds, end);
      this.#pending.add(end);
    });
  }

  wake(): void {
    for (const end of [...this.#pending]) end();
  }

  close(): void {
    this.closed = true;
    this.wake();
  }
}

/** Rejects if the work takes longer than this. */
export function within<T>(clock: Clock, milliseconds: number, work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const late = (): void => reject(new Error(`there was no answer within ${milliseconds} ms`));
    const cancel = clock.wakeAt(clock.elapsed() + milliseconds, late);
    work.then(resolve, reject).finally(cancel);
  });
}
