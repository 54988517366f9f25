import type { SessionChange, SessionClaim, SessionStore, StoredSession } from "./session_store.ts";

const PAGE = 200;

/** Sessions that last as long as the object. Each call takes effect at once. */
export class MemorySessionStore implements SessionStore {
  readonly sessions = new Map<string, StoredSession>();
  /** The id of the session that has each key. */
  readonly keys = new Map<string, string>();

  write(owner: number, changes: readonly SessionChange[]): Promise<string[]> {
    return Promise.resolve(changes.filter((change) => !this.#change(owner, change)).map(({ id }) => id));
  }

  #change(owner: number, { id, version, body, keys, formerKeys, absorbed }: SessionChange): boolean {
    const stored = this.sessions.get(id);
    if ([id, ...absorbed].some((each) => (this.sessions.get(each)?.owner ?? owner) !== owner)) return false;
    if (stored === undefined && (body === null || version !== 1)) return body === null;
    if (stored !== undefined && version <= stored.version) return true;
    for (const key of formerKeys) if ([id, ...absorbed].includes(this.keys.get(key)!)) this.keys.delete(key);
    for (const each of [id, ...absorbed]) this.sessions.delete(each);
    if (body === null) return true;
    this.sessions.set(id, { id, owner, version, body });
    for (const key of keys) this.keys.set(key, id);
    return true;
  }

  read(ids: readonly string[]): Promise<StoredSession[]> {
    return Promise.resolve(ids.flatMap((id) => this.sessions.get(id) ?? []));
  }

  find(key: string): Promise<StoredSession | null> {
    return Promise.resolve(this.sessions.get(this.keys.get(key) ?? "") ?? null);
  }

  reserve(key: string, session: StoredSession): Promise<StoredSession> {
    if (!this.keys.has(key)) {
      this.keys.set(key, session.id);
      this.sessions.set(session.id, session);
    }
    return Promise.resolve(this.sessions.get(this.keys.get(key)!)!);
  }

  transfer(claims: readonly SessionClaim[], to: number): Promise<string[]> {
    const moved: string[] = [];
    for (const { id, owner, version } of claims) {
      const stored = this.sessions.get(id);
      if (stored?.owner !== owner || stored.version !== version) continue;
      this.sessions.set(id, { ...stored, owner: to, version: version + 1 });
      moved.push(id);
    }
    return Promise.resolve(moved);
  }

  owners(): Promise<number[]> {
    return Promise.resolve([...new Set(this.sessions.values().map(({ owner }) => owner))]);
  }

  list(owner: number, page: string | null): Promise<{ sessions: StoredSession[]; next: string | null }> {
    const rest = [...this.sessions.values()].filter((each) => each.owner === owner && each.id > (page ?? ""));
    const sessions = rest.sort((a, b) => a.id < b.id ? -1 : 1).slice(0, PAGE);
    return Promise.resolve({ sessions, next: rest.length > PAGE ? sessions.at(-1)!.id : null });
  }

  close(): Promise<void> {
    return Promise.resolve();
  }
}
