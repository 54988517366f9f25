import type { Entity } from "../entities/entity.ts";
import type { Kernel } from "../kernel.ts";
import type { Activity } from "../routing/activity.ts";
import { CallbackTimeout } from "../time/timer_wheel.ts";
import type { Session } from "./session.ts";
import type { Sessions } from "./sessions.ts";

/** Milliseconds between two looks at a session that another node waits for, and at all of them in an evacuation. */
const PERIOD = { wanted: 2, evacuation: 50 };
/** Milliseconds after which a session that stays busy takes work again. The other node may ask again. */
const LONGEST_WANT = 1000;
/** Sessions that leave between two yields to I/O. */
const MOST_AT_ONCE = 500;

/** Which sessions are to leave as each comes to rest, and the nodes that they are for. */
export interface Evacuation {
  /** Only those with an activity of this adaptor entity. */
  readonly entity?: string;
  /** With none, any node. */
  readonly to?: readonly number[];
}

interface Want {
  readonly node: number;
  readonly until: number;
  readonly decided: PromiseWithResolvers<void>;
}

/** Takes sessions out of this node's memory, with no event and no callback of a service. */
export class Departures {
  /** Whether a session has ever gone from here, so that a reference made here may name something elsewhere. */
  any = false;
  readonly #wants = new Map<Session, Want>();
  readonly #evacuations = new Set<Evacuation>();
  readonly #wantTimer = new CallbackTimeout(() => this.#serveWants());
  readonly #evacuationTimer = new CallbackTimeout(() => this.#serveEvacuations());

  constructor(private readonly kernel: Kernel, private readonly sessions: Sessions) {}

  /** Gives a session to a node once it is at rest. */
  want(session: Session, node: number): void {
    if (session.status !== "here" || session.unstorable) return;
    session.status = "wanted";
    const until = this.kernel.clock.elapsed() + LONGEST_WANT;
    this.#wants.set(session, { node, until, decided: Promise.withResolvers() });
    this.#serveWants();
  }

  /** Resolves once a session that is wanted has gone, or is to stay. */
  async decided(session: Session): Promise<void> {
    await this.#wants.get(session)?.decided.promise;
  }

  /** Forgets that a session is wanted. */
  reconsider(session: Session): void {
    if (session.status === "wanted") session.status = "here";
    this.#wants.get(session)?.decided.resolve();
    this.#wants.delete(session);
  }

  #serveWants(): void {
    const { clock, wheel } = this.kernel;
    for (const [session, { node, until }] of this.#wants) {
      if (this.#isAtRest(session) && this.#release(session, [node], false)) continue;
      if (session.unstorable || clock.elapsed() > until) this.reconsider(session);
    }
    if (this.#wants.size > 0) wheel.arm(this.#wantTimer, PERIOD.wanted);
  }

  /** Gives sessions up until the function that it returns is called. */
  evacuate(evacuation: Evacuation): () => void {
    this.#evacuations.add(evacuation);
    this.#serveEvacuations();
    return () => {
      this.#evacuations.delete(evacuation);
      if (this.#evacuations.size === 0) this.kernel.wheel.cancel(this.#evacuationTimer);
    };
  }

  /** Whether a session with an activity of these entities would be sent away again. */
  repels(entities: readonly string[]): boolean {
    return [...this.#evacuations].some(({ entity }) => entity === undefined || entities.includes(entity));
  }

  #evacuationOf(session: Session): Evacuation | undefined {
    return [...this.#evacuations].findLast(({ entity }) =>
      entity === undefined || session.activities.values().some(({ owner }) => owner.entity === entity)
    );
  }

  #serveEvacuations(): void {
    let released = 0;
    for (const session of this.sessions.stored.values()) {
      const evacuation = session.gone || session.mergedInto !== null ? undefined : this.#evacuationOf(session);
      if (evacuation === undefined || session.unstorable || !this.#isAtRest(session)) continue;
      this.#release(session, evacuation.to ?? [], false);
      if (++released === MOST_AT_ONCE) return this.kernel.wheel.arm(this.#evacuationTimer, 1);
    }
    this.kernel.wheel.arm(this.#evacuationTimer, PERIOD.evacuation);
  }

  /**
   * The runtime is about to end an activity that is not done. Returns whether its session has left instead, to go on
   * elsewhere or later. It does if that was asked for, if the runtime is stopping, or if the adaptor has crashed.
   */
  rescue({ session, owner }: Activity): boolean {
    if (session === null || session.gone) return false;
    const evacuation = this.#evacuationOf(session);
    if (evacuation === undefined && !this.kernel.router.closing && !owner.crashed) return false;
    return this.#release(session, evacuation?.to ?? [], !this.#isAtRest(session));
  }

  #isAtRest(session: Session): boolean {
    const { keys } = this.sessions;
    if ([...session.keys ?? [], ...session.record?.keys ?? []].some((key) => keys.isPinned(key))) return false;
    for (const activity of session.activities) {
      const { status, outstanding, holds, pauses, owner } = activity;
      if (status !== "live" || outstanding + holds + pauses > 0 || !owner.canMove(activity)) return false;
    }
    // The activity of a service or of a profile table never ends, and every node has its own.
    const isPortable = (entity: Entity): boolean =>
      entity.attachments.every(({ activity }) => activity.session === session || activity.owner.kind === "runtime") &&
      (entity.children?.values().every(isPortable) ?? true);
    return session.roots.values().every((root) =>
      root.status === "live" && root.holders === 0 && root.mailbox.oldest === undefined && isPortable(root) &&
      // A tree that nothing could restore stays, and with it its name.
      session.activities.size > 0
    );
  }

  /** Returns false, and keeps the session, if it cannot be stored. */
  #release(session: Session, to: readonly number[], interrupted: boolean): boolean {
    const saved = this.sessions.saver.save(session, interrupted);
    if (session.unstorable) return session.touch(), false;
    session.parting = { ...saved, to };
    this.#drop(session, "left");
    this.sessions.replicator.soon(session);
    return true;
  }

  /** The last changes of a session that has left are stored. */
  finish(session: Session): void {
    const { record, parting } = session;
    session.parting = session.record = null;
    if (record === null) return;
    this.sessions.stored.delete(record.id);
    this.sessions.counts.handedOver++;
    this.sessions.replication.released(record, parting!.to);
  }

  /** Another node has taken it. */
  lose(session: Session): void {
    if (session.status === "lost") return;
    this.kernel.trace.warning("Session {} is dropped, since another node has taken it", session.record?.id ?? "");
    this.sessions.counts.lost++;
    this.#drop(session, "lost");
    for (const each of [session, ...session.absorbed ?? []]) {
      if (each.record !== null) this.sessions.stored.delete(each.record.id);
      each.record = null;
    }
    session.parting = session.absorbed = null;
  }

  #drop(session: Session, status: "left" | "lost"): void {
    this.reconsider(session);
    this.any = true;
    session.status = status;
    session.events = null;
    for (const key of session.keys ?? []) this.sessions.keys.drop(key, session);
    for (const root of session.roots) root.destroy();
    for (const activity of session.activities) activity.depart();
    session.activities.clear();
  }
}
