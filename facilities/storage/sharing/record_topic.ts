import type { ManagementStore, RecordChange } from "../management_store.ts";
import { SharedState } from "./shared_state.ts";

/** Stores the changes, all or nothing. Let its failure through. */
export type WriteRecords = (changes: readonly RecordChange[]) => Promise<void>;

export interface TopicOptions {
  /** Reads the records into memory. */
  load(): Promise<void>;
  /** Whether another node's change is loaded at once. Otherwise it is when the topic is next used. */
  readonly eager?: boolean;
}

class Overtaken extends Error {}

/** Some records that change together, and of which a node holds a copy. On all nodes, their changes run in turn. */
export class RecordTopic {
  readonly #shared: SharedState | null;
  #stale = true;
  #used = false;
  #queue: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly store: ManagementStore,
    private readonly name: string,
    private readonly options: TopicOptions,
  ) {
    const shared = this.#shared = store instanceof SharedState ? store : null;
    const reload = (): void => {
      this.#stale = true;
      if (options.eager && this.#used) shared!.track(shared!.patiently(() => this.refresh()));
    };
    shared?.feed.listeners.add({ take: ({ topic }) => void (topic === name && reload()), reload });
  }

  /** Loads the records, unless the copy is up to date. */
  refresh(): Promise<void> {
    return this.change(() => Promise.resolve());
  }

  /** Runs `work` on a copy that is up to date. It writes at most once, and runs again if another node wrote first. */
  change<T>(work: (write: WriteRecords) => Promise<T>): Promise<T> {
    const done = this.#queue.then(async () => {
      await this.#shared?.open();
      this.#used = true;
      for (;;) {
        const base = this.#shared?.feed.position ?? 0;
        if (this.#stale) await this.#load();
        try {
          return await work((changes) => this.#write(changes, base));
        } catch (error) {
          if (!(error instanceof Overtaken)) throw error;
        }
      }
    });
    this.#queue = done.catch(() => {});
    return done;
  }

  async #load(): Promise<void> {
    this.#stale = false;
    try {
      await this.options.load();
    } catch (error) {
      this.#stale = true;
      throw error;
    }
  }

  async #write(changes: readonly RecordChange[], base: number): Promise<void> {
    if (this.#shared === null) return await this.store.write(changes);
    if (!await this.#shared.publish({ changes, base, notice: { topic: this.name }, apply() {} })) throw new Overtaken();
  }
}
