import { messageOf } from "../../actors/errors.ts";
import { SqlError } from "./error.ts";
import type { SqlProperties } from "./properties.ts";
import type { Session } from "./session.ts";
import type { Statistics } from "./statistics.ts";

/** Lends connections, in order of asking, and opens them as they are needed. */
export class Pool {
  /** Turns that are taken. Each is a connection that is lent, or being opened. */
  inUse = 0;
  /** The one that was used last is at the end, so that those that are not needed grow old. */
  #idle: Session[] = [];
  /** Each is called when its turn has come. */
  readonly #waiting = new Set<() => void>();
  #drained: (() => void) | null = null;

  constructor(
    private readonly limits: SqlProperties,
    private readonly statistics: Statistics,
    private readonly open: (signal: AbortSignal) => Promise<Session>,
  ) {}

  get idle(): number {
    return this.#idle.filter((session) => !session.broken).length;
  }

  get waiting(): number {
    return this.#waiting.size;
  }

  /** It rejects with an `SqlError`. `due` is by `performance.now`. */
  async borrow(due: number, abandoned?: AbortSignal): Promise<Session> {
    const asked = performance.now();
    if (this.inUse < this.limits.MaxConnections) this.inUse++;
    else await until(due, abandoned, (signal) => this.#turn(signal));
    let session: Session | undefined;
    do session = this.#idle.pop(); while (session?.broken);
    try {
      session ??= await until(due, abandoned, this.open);
    } catch (error) {
      this.#passTurn();
      throw new SqlError("unavailable", messageOf(error));
    }
    session.since = performance.now();
    this.statistics.sample("WaitTime", session.since - asked);
    return session;
  }

  /** Takes back a session that is in no transaction, or is broken. */
  giveBack(session: Session): void {
    const now = performance.now();
    const surplus = this.#drained !== null || this.inUse + this.#idle.length > (this.limits.MaxPoolSize ?? Infinity);
    this.statistics.sample("UseTime", now - session.since);
    session.since = now;
    if (session.broken || (surplus && this.#waiting.size === 0)) session.close();
    else this.#idle.push(session);
    this.#passTurn();
  }

  /** Closes the connections that have been unused for at least this many milliseconds. */
  closeIdle(age: number): void {
    const now = performance.now();
    for (const session of this.#idle) if (now - session.since >= age) session.close();
    this.#idle = this.#idle.filter((session) => !session.broken);
  }

  /** Keeps no connection from now on, and calls back once those that are lent or waited for have come back. */
  drain(drained: () => void): void {
    this.#drained = drained;
    this.closeIdle(0);
    if (this.inUse === 0) drained();
  }

  #turn(signal: AbortSignal): Promise<void> {
    const { MaxWaiting, MaxConnections, QueryTimeout } = this.limits;
    return new Promise((resolve, reject) => {
      const go = (): void => {
        this.#waiting.delete(go);
        resolve();
      };
      const refuse = (why: string): void => {
        this.#waiting.delete(go);
        reject(new SqlError("busy", `All ${MaxConnections} connections (MaxConnections) are in use, and ${why}`));
      };
      if (this.#waiting.size >= MaxWaiting) return refuse(`${MaxWaiting} queries wait (MaxWaiting)`);
      this.#waiting.add(go);
      signal.onabort = (): void => refuse(`none came free within ${QueryTimeout} ms (QueryTimeout)`);
    });
  }

  #passTurn(): void {
    const [next] = this.#waiting;
    if (next !== undefined) return next();
    if (--this.inUse > 0 || this.#drained === null) return;
    this.closeIdle(0);
    this.#drained();
  }
}

/** Gives `wait` a signal that aborts when time is up, or when `abandoned` does. */
async function until<T>(
  due: number,
  abandoned: AbortSignal | undefined,
  wait: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const controller = new AbortController();
  const abort = (): void => controller.abort();
  const timer = setTimeout(abort, abandoned?.aborted ? 0 : Math.max(0, due - performance.now()));
  abandoned?.addEventListener("abort", abort);
  try {
    return await wait(controller.signal);
  } finally {
    clearTimeout(timer);
    abandoned?.removeEventListener("abort", abort);
  }
}
