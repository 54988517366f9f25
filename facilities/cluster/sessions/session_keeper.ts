import type { AdaptorCluster } from "../../../actors/definitions/adaptor.ts";
import { CeratopsError, messageOf } from "../../../actors/errors.ts";
import type { Runtime } from "../../../actors/runtime.ts";
import type { Replication } from "../../../actors/sessions/replication.ts";
import type { Members } from "../membership/members.ts";
import type { Peer, Post } from "../post.ts";
import { Custody, type Household, RETRY } from "./custody.ts";
import { Forwarding } from "./forwarding.ts";
import { ScopedSessions } from "./scoped_sessions.ts";
import type { SessionChange, SessionStore, SessionVersion } from "./session_store.ts";
import { Sweep } from "./sweep.ts";

/** Milliseconds in which a name must be obtained. It leaves time for a dead node's lease to run out. */
const OBTAIN_WITHIN = 5000;
/** Milliseconds of one write after which no more sessions are begun. */
const STALLED_AFTER = 1000;
const ALARM = "sessions.store-failed";

/** Where a node keeps its sessions, and whom it shares them with. */
export interface SessionHost {
  readonly store: SessionStore;
  readonly members: Members;
  /** A node that is alone has none. */
  readonly post: Post | null;
}

/** Keeps one runtime's sessions in a store, and shares them with the same namespace on the other nodes. */
export class SessionKeeper implements Replication {
  readonly clustered: boolean;
  #house!: Household;
  #custody!: Custody;
  #forwarding!: Forwarding;
  readonly #scoped: ScopedSessions;
  readonly #obtaining = new Map<string, Promise<boolean>>();
  readonly #undo = new DisposableStack();
  #doubt: Promise<void> | null = null;
  #tag = "";
  #ids = 0;
  #writingSince: number | null = null;

  constructor(private readonly host: SessionHost, namespace: string) {
    this.clustered = host.members.clustered;
    this.#scoped = new ScopedSessions(host.store, namespace);
  }

  /** Call it once, with the runtime that was given this keeper, before that has any adaptor entity. */
  attach(runtime: Runtime): void {
    const { members, post } = this.host;
    const { kernel } = runtime;
    const scoped = this.#scoped;
    const house = this.#house = { runtime, members, post, scoped };
    const custody = this.#custody = new Custody(house);
    const sweep = new Sweep(house, custody);
    const changed = (): void => {
      custody.waits.wake();
      sweep.request();
    };
    this.#forwarding = new Forwarding(house, custody);
    this.#tag = Math.floor(kernel.options.random() * 36 ** 9).toString(36);
    custody.onUnsettled = sweep.request;
    kernel.watchers.add(sweep.request);
    members.listeners.add(changed);
    this.#undo.defer(() => {
      members.listeners.delete(changed);
      kernel.watchers.delete(sweep.request);
      this.#forwarding.close();
      sweep.close();
      custody.waits.close();
    });
    if (post === null) return;
    this.#undo.defer(post.handle(`${scoped.prefix}adopt`, (ids: string[]) => this.#adopt(ids)));
    this.#undo.defer(post.handle(`${scoped.prefix}want`, (id: string, from) => this.#wanted(id, from)));
  }

  /** Messages that adaptors had forwarded to other nodes. */
  get forwarded(): number {
    return this.#forwarding.forwarded;
  }

  /** Resolves once the store knows of every session that has been given up. */
  givenUp(): Promise<void> {
    return this.#custody.givenUp();
  }

  /** Nothing is stored, adopted or sent for a session after this. */
  close(): void {
    this.#undo.dispose();
  }

  get entitled(): boolean {
    return this.host.members.entitled && !this.#undo.disposed;
  }

  get doubt(): Promise<void> | null {
    return this.entitled || this.host.members.degraded ? null : this.#doubt ??= this.#outwaitDoubt();
  }

  async #outwaitDoubt(): Promise<void> {
    do await this.#custody.waits.pause(RETRY); while (this.doubt !== null);
    this.#doubt = null;
  }

  get available(): boolean {
    const since = this.#writingSince;
    return since === null || this.#house.runtime.kernel.clock.elapsed() - since < STALLED_AFTER;
  }

  newId(): string {
    return `${this.#scoped.prefix}${this.#tag}-${(++this.#ids).toString(36)}`;
  }

  clusterOf(entity: string): AdaptorCluster {
    return this.#forwarding.clusterOf(entity);
  }

  released(session: SessionVersion, to: readonly number[]): void {
    this.#custody.giveUp(session, to);
  }

  async write(changes: readonly SessionChange[]): Promise<readonly string[]> {
    const { clock, alarms } = this.#house.runtime.kernel;
    const custody = this.#custody;
    let lost: readonly string[] | null = changes.length === 0 ? [] : null;
    let failed = false;
    if (lost === null) custody.creating = new Set(changes.filter(({ version }) => version === 1).map(({ id }) => id));
    this.#writingSince = clock.elapsed();
    while (lost === null || !this.entitled) {
      if (!this.entitled) await custody.waits.pause(RETRY);
      else {
        lost = await this.#scoped.write(this.host.members.self.epoch, changes).catch(async (error: unknown) => {
          const message = `Sessions cannot be stored, so replicated services wait: ${messageOf(error)}`;
          if (!this.available) alarms.raise({ type: ALARM, level: "critical", message });
          failed = true;
          await custody.waits.pause(RETRY);
          return null;
        });
      }
    }
    this.#writingSince = null;
    if (failed) alarms.clearAll(ALARM);
    return lost;
  }

  obtain(key: string, reserve: boolean): Promise<boolean> {
    let outcome = this.#obtaining.get(key);
    if (outcome === undefined) {
      this.#obtaining.set(key, outcome = this.#obtain(key, reserve).finally(() => this.#obtaining.delete(key)));
    }
    return outcome;
  }

  async #obtain(key: string, reserve: boolean): Promise<boolean> {
    const { runtime: { kernel }, post, scoped } = this.#house;
    const [custody, sessions] = [this.#custody, kernel.sessions!];
    const deadline = kernel.clock.elapsed() + OBTAIN_WITHIN;
    let cause = "the node that has it does not let it go";
    for (let tries = 1; kernel.clock.elapsed() < deadline; tries++) {
      if (sessions.keys.holderOf(key) !== undefined) return true;
      if (kernel.router.closing) throw new CeratopsError("conflict", "The runtime is stopping");
      try {
        if (!this.entitled) throw new Error("the node has no lease");
        const session = reserve ? await custody.reserve(key) : await scoped.find(key);
        if (session === null) return false;
        const owner = custody.workers.find(({ epoch }) => epoch === session.owner);
        if (owner !== undefined) post!.tell(owner, `${scoped.prefix}want`, session.id);
        else if (custody.isFree(session)) {
          const welcome = custody.arrivals.welcome(session);
          if (welcome.kind === "no") throw new Error(welcome.reason);
          await custody.take([session]);
        }
        const here = reserve ? sessions.keys.holderOf(key) : sessions.stored.get(session.id)?.current;
        if (here?.gone === false) return true;
        // The key is on its way out of a session of this node's. One that is leaving must not wait for more writes.
        const former = sessions.stored.get(session.id)?.current;
        if (former?.gone === false) former.store(() => custody.waits.wake());
      } catch (error) {
        cause = messageOf(error);
      }
      await custody.waits.pause(Math.min(tries * 10, RETRY));
    }
    throw new CeratopsError("overloaded", `A session that it needs cannot be brought to this node: ${cause}`);
  }

  /** Another node offers sessions that it has given up. */
  async #adopt(ids: readonly string[]): Promise<void> {
    const custody = this.#custody;
    const offered = await this.host.store.read(ids);
    await custody.take(offered.filter((session) => custody.arrivals.welcome(session).kind !== "no"));
  }

  #wanted(id: string, from: Peer): void {
    const sessions = this.#house.runtime.kernel.sessions!;
    const session = sessions.stored.get(id)?.current;
    if (session === undefined) this.#custody.doubt([id]);
    else sessions.departures.want(session, from.id);
  }
}
