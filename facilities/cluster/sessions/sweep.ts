import { messageOf } from "../../../actors/errors.ts";
import { NOBODY } from "../../../actors/sessions/replication.ts";
import { Waits } from "../waiting.ts";
import type { Custody, Household } from "./custody.ts";
import type { StoredSession } from "./session_store.ts";

/** Milliseconds until the next sweep: as a rule, while some sessions are left to others, and while some are unwelcome. */
const PERIOD = { usual: 1000, contested: 250, unwelcome: 5000 };
/** Milliseconds for which a node leaves a session to the node whose share it is. */
const PATIENCE = 400;
/** Milliseconds after which a session that no node takes raises the alarm. */
const ALARM_AFTER = 30_000;
/** Sessions of one overdue member that are read before its lease runs out. */
const READ_AHEAD = 5000;
const ALARM = "sessions.unclaimed";

/** Adopts the sessions that have no live owner, so that their timers fire though no event asks for them. */
export class Sweep {
  readonly #waits: Waits;
  #asked = false;
  /** When each session that the last sweep left was first seen. */
  #left = new Map<string, number>();
  /** By epoch, the sessions of members that are overdue. One that has changed since it was read cannot be taken. */
  readonly #ahead = new Map<number, StoredSession[]>();

  constructor(private readonly house: Household, private readonly custody: Custody) {
    this.#waits = new Waits(house.runtime.kernel.clock);
    void this.#run();
  }

  /** Sweeps now, or once the sweep that is under way has ended. */
  readonly request = (): void => {
    this.#asked = true;
    this.#waits.wake();
    this.#idle?.();
  };

  #idle: (() => void) | null = null;

  close(): void {
    this.#waits.close();
  }

  async #run(): Promise<void> {
    const { runtime, members } = this.house;
    while (!this.#waits.closed) {
      this.#asked = false;
      let period: number | null = null;
      try {
        await this.custody.settleDoubts();
        if (runtime.state === "running" && members.entitled) {
          period = await this.#sweep();
          await this.#readAhead();
        }
      } catch (error) {
        runtime.kernel.trace.fine("Cannot sweep for sessions with no owner: {}", messageOf(error));
        period = PERIOD.contested;
        // The failure itself asks for a sweep, which would fail again at once.
        this.#asked = false;
      }
      if (this.#asked) continue;
      // A node that is alone knows when there is something to take.
      if (period === null && !members.clustered) await new Promise<void>((resolve) => this.#idle = resolve);
      else await this.#waits.pause(period ?? PERIOD.usual);
    }
  }

  /** Returns when to sweep again, or null if nothing is left. */
  async #sweep(): Promise<number | null> {
    const { custody, house: { scoped, members, runtime: { kernel } } } = this;
    const left = new Map<string, number>();
    let refusal: string | null = null;
    let contested = false;
    const owners = (await scoped.store.owners()).filter((owner) => owner === NOBODY || members.isDead(owner));
    for (const owner of owners) {
      for await (const page of this.#pagesOf(owner)) {
        if (this.#waits.closed) return null;
        const now = kernel.clock.elapsed();
        await custody.take(page.filter((session) => {
          const since = this.#left.get(session.id) ?? now;
          const welcome = custody.arrivals.welcome(session);
          left.set(session.id, since);
          if (welcome.kind === "no") {
            if (now - since > ALARM_AFTER) refusal = welcome.reason;
            return false;
          }
          contested = true;
          return now - since >= PATIENCE || this.#isShare(session, welcome.kind === "yes");
        }));
      }
    }
    this.#left = left;
    for (const epoch of this.#ahead.keys()) {
      const expelledMeanwhile = members.isDead(epoch) && this.#asked;
      if (!members.overdue.includes(epoch) && !expelledMeanwhile) this.#ahead.delete(epoch);
    }
    if (refusal === null) kernel.alarms.clearAll(ALARM);
    else kernel.alarms.raise({ type: ALARM, level: "major", message: `No node takes a stored session: ${refusal}` });
    return contested ? PERIOD.contested : left.size > 0 ? PERIOD.unwelcome : null;
  }

  /** Takes the reading off the time between a lease's end and the takeover. */
  async #readAhead(): Promise<void> {
    const { scoped, members } = this.house;
    for (const epoch of members.overdue) {
      if (this.#ahead.has(epoch)) continue;
      const sessions: StoredSession[] = [];
      this.#ahead.set(epoch, sessions);
      for await (const page of scoped.pagesOf(epoch)) {
        sessions.push(...page);
        if (sessions.length >= READ_AHEAD || !members.overdue.includes(epoch) || this.#waits.closed) break;
      }
    }
  }

  async *#pagesOf(owner: number): AsyncGenerator<StoredSession[]> {
    const ahead = this.#ahead.get(owner) ?? [];
    this.#ahead.delete(owner);
    while (ahead.length > 0) yield ahead.splice(0, 500);
    yield* this.house.scoped.pagesOf(owner);
  }

  /** A dead node's sessions are shared out by their ids. One that was given up has been offered to a node already. */
  #isShare({ id, owner }: StoredSession, willing: boolean): boolean {
    const { workers } = this.custody;
    if (workers.length === 0) return true;
    if (owner === NOBODY || !willing) return false;
    let hash = 0;
    for (let i = 0; i < id.length; i++) hash = (Math.imul(hash, 31) + id.charCodeAt(i)) >>> 0;
    return hash % (workers.length + 1) === workers.filter((each) => each.id < this.house.members.self.id).length;
  }
}
