/** Milliseconds. It is well above the time for which a node repeats a question. */
const KEPT = 10_000;

/** Values that are remembered for at least 10 s, so that a repeated message is known as such. */
export class Recent<V> {
  #young = new Map<string, V>();
  #old = new Map<string, V>();
  #since = -Infinity;

  get(key: string): V | undefined {
    return this.#young.get(key) ?? this.#old.get(key);
  }

  set(key: string, value: V, now: number): void {
    if (Math.abs(now - this.#since) >= KEPT) [this.#old, this.#young, this.#since] = [this.#young, new Map(), now];
    this.#young.set(key, value);
  }
}
