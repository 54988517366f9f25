import { createHash } from "node:crypto";
import type { SessionChange, SessionStore, StoredSession } from "./session_store.ts";

const FITS = /^[ -~]{1,150}$/;

function digestOf(text: string): string {
  // JSON keeps apart the lone surrogates that UTF-8 would make alike.
  return "#" + createHash("sha256").update(JSON.stringify(text)).digest("base64url");
}

/** One namespace's part of a store. It takes the kernel's keys, which are any text. */
export class ScopedSessions {
  /** Begins each id and key of the namespace, and those of no other. */
  readonly prefix: string;

  constructor(readonly store: SessionStore, namespace: string) {
    this.prefix = `${/^[\w.-]{0,50}$/.test(namespace) ? namespace : digestOf(namespace)}/`;
  }

  readonly #keyOf = (key: string): string => this.prefix + (FITS.test(key) ? key : digestOf(key));

  write(owner: number, changes: readonly SessionChange[]): Promise<string[]> {
    const scoped = changes.map((change) => ({
      ...change,
      keys: change.keys.map(this.#keyOf),
      formerKeys: change.formerKeys.map(this.#keyOf),
    }));
    return this.store.write(owner, scoped);
  }

  find(key: string): Promise<StoredSession | null> {
    return this.store.find(this.#keyOf(key));
  }

  reserve(key: string, session: StoredSession): Promise<StoredSession> {
    return this.store.reserve(this.#keyOf(key), session);
  }

  async *pagesOf(owner: number): AsyncGenerator<StoredSession[]> {
    let page: string | null = null;
    do {
      const { sessions, next } = await this.store.list(owner, page);
      page = next;
      yield sessions.filter(({ id }) => id.startsWith(this.prefix));
    } while (page !== null);
  }
}
