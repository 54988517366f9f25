import type { AdaptorTimer } from "ceratops";
import type { Context } from "./context.ts";

/** Milliseconds between two announcements, any of which may be lost. */
const PERIOD = 5000;
const FORGOTTEN_AFTER = 3 * PERIOD;

export interface Announcement {
  readonly kind: "announcement";
  /** Null if the node takes no new activities. */
  readonly url: string | null;
  /** Whether the sender wants one in return. */
  readonly asks: boolean;
}

/** Where the entity listens on each node, as the nodes tell each other. */
export class Directory {
  readonly #others = new Map<number, { readonly url: string; readonly heardAt: number }>();
  readonly #timer: AdaptorTimer;
  #own: string | null = null;
  #asks = false;

  constructor(private readonly context: Context) {
    this.#timer = context.createTimer(() => this.#announce());
  }

  get own(): string | null {
    return this.#own;
  }

  get urls(): string[] {
    const { cluster } = this.context;
    const since = this.context.now() - FORGOTTEN_AFTER;
    for (const [node, { heardAt }] of this.#others) {
      if (heardAt < since || !cluster!.isLive(node)) this.#others.delete(node);
    }
    return [...this.#own === null ? [] : [this.#own], ...this.#others.values().map(({ url }) => url)].sort();
  }

  publish(url: string | null): void {
    if (url === this.#own) return;
    this.#own = url;
    this.#asks = url !== null;
    // An entity that is still starting would not hear the answers.
    if (this.#asks) this.#timer.start(1);
    else this.#announce();
  }

  #announce(): void {
    const { cluster } = this.context;
    for (const node of cluster?.nodes() ?? []) if (node !== cluster!.nodeId) this.#tell(node, this.#asks);
    this.#asks = false;
    if (this.#own === null) this.#timer.stop();
    else this.#timer.start(PERIOD);
  }

  #tell(node: number, asks: boolean): void {
    this.context.cluster!.send(node, { kind: "announcement", url: this.#own, asks } satisfies Announcement);
  }

  received({ url, asks }: Announcement, from: number): void {
    if (url === null) this.#others.delete(from);
    else this.#others.set(from, { url, heardAt: this.context.now() });
    if (asks) this.#tell(from, false);
  }
}
