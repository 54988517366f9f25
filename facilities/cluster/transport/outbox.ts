import { LARGEST_FRAME } from "./secure_channel.ts";

/** Characters in one batch, and in all that waits. A character takes at most three bytes. */
const [BATCH, MOST] = [2 ** 20, Math.floor(LARGEST_FRAME / 4)];

/** Items that wait to be sent in batches, one batch at a time. What does not fit is dropped. */
export class Outbox<T extends { readonly text: string }> {
  #items: T[] = [];
  #size = 0;
  #sending: Promise<void> | null = null;

  /** `deliver` never rejects. */
  constructor(private readonly deliver: (batch: T[]) => Promise<void>) {}

  add(item: T): void {
    if (this.#size + item.text.length > MOST) return;
    this.#items.push(item);
    this.#size += item.text.length;
    // All that the running code adds goes in one batch.
    this.#sending ??= Promise.resolve().then(() => this.#sendAll());
  }

  async emptied(): Promise<void> {
    await this.#sending;
  }

  async #sendAll(): Promise<void> {
    while (this.#items.length > 0) {
      let [count, size] = [0, 0];
      while (count < this.#items.length && size < BATCH) size += this.#items[count++].text.length;
      this.#size -= size;
      await this.deliver(this.#items.splice(0, count));
    }
    this.#sending = null;
  }
}
