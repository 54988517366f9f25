import { CeratopsError } from "../../../../actors/errors.ts";

/** Times that a step is tried while other nodes keep changing what it read. */
export const TRIES = 8;

export function contended(what: string): CeratopsError {
  return new CeratopsError("overloaded", `Other nodes keep changing ${what} in Cassandra`);
}

/** As `Promise.all`, but it rejects only once all have ended, so that a failed call leaves nothing running. */
export async function allOf<T>(work: readonly (Promise<T> | T)[]): Promise<T[]> {
  await Promise.allSettled(work);
  return await Promise.all(work);
}

/** Work that no caller waits for. If it fails, all that is left is a stale entry. */
export class Tidying {
  readonly #pending = new Set<Promise<unknown>>();

  add(work: Promise<unknown>): void {
    const done: Promise<unknown> = work.catch(() => {}).then(() => this.#pending.delete(done));
    this.#pending.add(done);
  }

  async finished(): Promise<void> {
    while (this.#pending.size > 0) await Promise.all(this.#pending);
  }
}
