import { CeratopsError } from "../actors/errors.ts";
import type { Clock } from "../actors/time/clock.ts";
import type { ProfileChange } from "../facilities/profiles/profile_store.ts";
import type { ManagementStore, Revision, StoreChange } from "../facilities/storage/management_store.ts";
import { SharedState } from "../facilities/storage/sharing/shared_state.ts";
import { checkDesiredState, type DesiredState } from "./desired_state.ts";

/** What an empty store is given. */
export interface FirstRevision {
  readonly document: DesiredState;
  readonly profiles: readonly ProfileChange[];
}

/** The stored desired state. Every change to it, from wherever, is made here. */
export class Revisions {
  /** Called with each new revision, once it is stored, whichever node made it. */
  readonly listeners = new Set<(revision: Revision<DesiredState>) => void>();
  #latest: Revision<DesiredState>;
  #queue: Promise<unknown> = Promise.resolve();

  private constructor(
    private readonly store: ManagementStore,
    private readonly clock: Clock,
    latest: Revision<DesiredState>,
  ) {
    this.#latest = latest;
  }

  /** Reads the latest revision. If there is none, it stores the one that `first` gives, unless another node is first. */
  static async open(store: ManagementStore, clock: Clock, first: () => Promise<FirstRevision>): Promise<Revisions> {
    const feed = store instanceof SharedState ? store.feed : null;
    await feed?.read();
    let latest = feed === null ? await store.readRevision() : feed.revision;
    if (latest === null) {
      const { document, profiles } = await first();
      latest = { number: 1, author: "first start", time: clock.now(), document: asStored(document) };
      await store.commit(latest, profiles).catch((error) => {
        if (!feed?.revision) throw error;
      });
    }
    const revisions = new Revisions(store, clock, checked(feed?.revision ?? latest));
    feed?.listeners.add({
      take: ({ revision }) => revision && revisions.#take(checked(revision)),
      reload: () => feed.revision && revisions.#take(checked(feed.revision)),
    });
    return revisions;
  }

  get latest(): Revision<DesiredState> {
    return this.#latest;
  }

  /**
   * Stores what `edit` makes of a copy of the latest revision, together with the changes that it adds to `also`. Edits
   * run in turn, so none is lost. One that throws is void, and one that changes nothing makes no revision. One that
   * another node overtakes runs again, on that node's revision.
   */
  change(
    author: string,
    edit: (latest: Revision<DesiredState>, also: StoreChange[]) => DesiredState | Promise<DesiredState>,
  ): Promise<Revision<DesiredState>> {
    const done = this.#queue.then(async () => {
      for (;;) {
        const [before, also] = [this.#latest, [] as StoreChange[]];
        const document = asStored(await edit(structuredClone(before), also));
        if (also.length === 0 && JSON.stringify(document) === JSON.stringify(before.document)) return before;
        const revision = { number: before.number + 1, author, time: this.clock.now(), document };
        try {
          await this.store.commit(revision, also);
        } catch (error) {
          const refused = error instanceof CeratopsError && error.code !== "overloaded";
          if (refused && this.#latest !== before) continue;
          throw error;
        }
        // A shared store's feed has brought it already.
        if (!(this.store instanceof SharedState)) this.#take(revision);
        return revision;
      }
    });
    this.#queue = done.catch(() => {});
    return done;
  }

  #take(revision: Revision<DesiredState>): void {
    this.#latest = revision;
    for (const listener of this.listeners) listener(revision);
  }
}

function checked(revision: Revision): Revision<DesiredState> {
  const action = `Cannot read revision ${revision.number} of the desired state`;
  return { ...revision, document: checkDesiredState(action, revision.document) };
}

/** A checked copy that is just what a restart would read. */
function asStored(document: DesiredState): DesiredState {
  return checkDesiredState("Cannot store the desired state", JSON.parse(JSON.stringify(document)));
}
