import type { AdaptorContext } from "../../actors/definitions/adaptor.ts";
import { Recent } from "./recent.ts";

/** One allocation of an id. */
export interface Holding {
  readonly id: string;
  /** It is higher for each later allocation of the id. */
  readonly version: number;
  /** Milliseconds since 1970. */
  readonly expires: number;
  /** Encoded. It is null once the id is free, and for an id that is held with its data lost. */
  readonly data: string | null;
  /** The ticket of the request that freed it, or `EXPIRED`. Null while it is held. */
  readonly freedBy: string | null;
}

/** A node is `unsure` if the id has been given out again, and it has not heard who freed it. */
export type Verdict = boolean | "unsure";

/** The last holding of a page. */
export type Cursor = readonly [slot: number, id: string];

export interface Page {
  readonly holdings: readonly Holding[];
  readonly next: Cursor | null;
}

export const EXPIRED = "expired";

/** Milliseconds of expiry times that share one timer. */
const SLOT = 10;
/** Milliseconds for which an id is known to have expired. */
const LINGER = 30_000;
/** Characters of a page, and of a holding without its data. */
const [PAGE, OVERHEAD] = [250_000, 100];

/** Whether it is more recent news of an id than `known`. Copies agree in the end, in whatever order news comes. */
export function supersedes(news: Holding, known: Holding | undefined): boolean {
  const stage = ({ freedBy, data }: Holding): number => freedBy !== null ? 2 : data !== null ? 1 : 0;
  return known === undefined || (news.version - known.version || stage(news) - stage(known)) > 0;
}

/** Tells one allocation from any other. */
function keyOf({ id, version }: Holding): string {
  return `${version} ${id}`;
}

function ticketOf({ freedBy }: Holding): string | null {
  return freedBy === EXPIRED ? null : freedBy;
}

function slotOf({ expires, freedBy }: Holding): number {
  return Math.ceil((freedBy === EXPIRED ? expires + LINGER : expires) / SLOT);
}

/**
 * What one node knows of the latest allocation of each id, on any node. One that has been freed is kept until it would
 * have expired, so that no late copy brings it back.
 */
export class Ledger {
  /** Ids that are held. */
  held = 0;
  /** Of their data. */
  characters = 0;
  readonly #holdings = new Map<string, Holding>();
  readonly #slots = new Map<number, Set<string>>();
  /** Who freed the allocations that later ones have replaced. */
  readonly #replaced = new Recent<string>();
  readonly #promised = new Recent<{ readonly to: string | null; readonly until: number }>();

  constructor(
    private readonly context: Pick<AdaptorContext, "now" | "createTimer">,
    private readonly onFreed: (holding: Holding) => void,
  ) {}

  /** Ids that it knows of, held or not. */
  get size(): number {
    return this.#holdings.size;
  }

  get(id: string): Holding | undefined {
    return this.#holdings.get(id);
  }

  readonly isHeld = (id: string): boolean => this.#holdings.get(id)?.freedBy === null;

  /** A new allocation of this node's. */
  hold(holding: Holding): void {
    this.#put(holding);
  }

  merge(news: Holding): void {
    // When an id expires is for each node's own clock to say.
    if (news.freedBy === EXPIRED || news.expires <= this.context.now()) return;
    if (supersedes(news, this.get(news.id))) this.#put(news);
  }

  /** Whether the ticket of `freed` is the one that freed its allocation. It is null while that is held. */
  verdictOn(freed: Holding): Verdict | null {
    const freer = this.#freerOf(freed);
    if (freer !== undefined) return freer === freed.freedBy;
    const known = this.get(freed.id);
    if (known !== undefined && known.version > freed.version) return "unsure";
    return supersedes(freed, known) && freed.expires > this.context.now() ? null : false;
  }

  /** Puts a ticket first in line to free a held allocation, for `period` milliseconds, unless another is. */
  promise(freed: Holding, period: number): boolean {
    if (this.#isPromisedAway(freed)) return false;
    const now = this.context.now();
    this.#promised.set(keyOf(freed), { to: freed.freedBy, until: now + period }, now);
    return true;
  }

  /** Frees a held allocation, unless another ticket is first in line. */
  free(freed: Holding): boolean {
    if (this.#isPromisedAway(freed)) return false;
    this.#put(freed);
    return true;
  }

  /** Notes what has been agreed elsewhere, unless it knows of another ticket. The id may have been given out again. */
  witness(freed: Holding): boolean {
    this.merge(freed);
    if (this.#freerOf(freed) === undefined) this.#replaced.set(keyOf(freed), freed.freedBy!, this.context.now());
    return this.#freerOf(freed) === freed.freedBy;
  }

  #isPromisedAway(freed: Holding): boolean {
    const promise = this.#promised.get(keyOf(freed));
    return promise !== undefined && promise.to !== freed.freedBy && promise.until > this.context.now();
  }

  #freerOf(holding: Holding): string | undefined {
    const known = this.get(holding.id);
    return (known?.version === holding.version ? ticketOf(known) : null) ?? this.#replaced.get(keyOf(holding));
  }

  /** Goes through all that it has, in order of expiry. It keeps nothing between pages. */
  page(after: Cursor | null): Page {
    const holdings: Holding[] = [];
    let size = 0;
    for (const slot of [...this.#slots.keys()].sort((one, other) => one - other)) {
      if (after !== null && slot < after[0]) continue;
      for (const id of [...this.#slots.get(slot)!].sort()) {
        if (slot === after?.[0] && id <= after[1]) continue;
        const holding = this.get(id)!;
        holdings.push(holding);
        if ((size += OVERHEAD + (holding.data?.length ?? 0)) >= PAGE) return { holdings, next: [slot, id] };
      }
    }
    return { holdings, next: null };
  }

  #put(holding: Holding): void {
    const { id } = holding;
    const before = this.get(id);
    if (before !== undefined) {
      this.#count(before, -1);
      this.#slots.get(slotOf(before))?.delete(id);
      if (ticketOf(before) !== null) this.#replaced.set(keyOf(before), before.freedBy!, this.context.now());
    }
    this.#holdings.set(id, holding);
    this.#count(holding, 1);
    this.#slot(slotOf(holding)).add(id);
    if (before?.freedBy === null && holding.freedBy !== null) this.onFreed(holding);
  }

  #count({ freedBy, data }: Holding, sign: number): void {
    if (freedBy === null) this.held += sign;
    this.characters += sign * (data?.length ?? 0);
  }

  #slot(slot: number): Set<string> {
    let ids = this.#slots.get(slot);
    if (ids === undefined) {
      this.#slots.set(slot, ids = new Set());
      this.context.createTimer(() => this.#expire(slot)).start(Math.max(0, slot * SLOT - this.context.now()));
    }
    return ids;
  }

  #expire(slot: number): void {
    const ids = this.#slots.get(slot)!;
    this.#slots.delete(slot);
    for (const id of ids) {
      const holding = this.get(id)!;
      if (holding.freedBy === null) this.#put({ ...holding, data: null, freedBy: EXPIRED });
      else this.#holdings.delete(id);
    }
  }
}
