import { lstatSync } from "node:fs";
import { CeratopsError } from "../../../../actors/errors.ts";
import type { Outcome } from "../../../storage/sqlite/messages.ts";
import type { SessionChange, SessionClaim, SessionStore, StoredSession } from "../session_store.ts";
import type { Call } from "./worker.ts";

/** The sessions of a node that is alone. There is no file and no worker until a session is stored or a file is found. */
export class SqliteSessionStore implements SessionStore {
  #worker: Worker | null = null;
  /** The worker answers in order. */
  readonly #waiting: PromiseWithResolvers<unknown>[] = [];
  /** Whether there may be a file. It is undefined until a call needs to know. */
  #used: boolean | undefined;
  #closed: Promise<void> | null = null;

  constructor(private readonly path: string) {}

  write(owner: number, changes: readonly SessionChange[]): Promise<string[]> {
    if (changes.length > 0) this.#used = true;
    return this.#call("write", [owner, changes], []);
  }

  read(ids: readonly string[]): Promise<StoredSession[]> {
    return this.#call("read", [ids], []);
  }

  find(key: string): Promise<StoredSession | null> {
    return this.#call("find", [key], null);
  }

  reserve(key: string, session: StoredSession): Promise<StoredSession> {
    this.#used = true;
    return this.#call("reserve", [key, session], session);
  }

  transfer(claims: readonly SessionClaim[], to: number): Promise<string[]> {
    return this.#call("transfer", [claims.map(({ id, owner, version }) => ({ id, owner, version })), to], []);
  }

  owners(): Promise<number[]> {
    return this.#call("owners", [], []);
  }

  list(owner: number, page: string | null): Promise<{ sessions: StoredSession[]; next: string | null }> {
    return this.#call("list", [owner, page], { sessions: [], next: null });
  }

  /** Calls that have been made are finished first. */
  close(): Promise<void> {
    return this.#closed ??= this.#worker === null
      ? Promise.resolve()
      : this.#send<void>("close", []).finally(() => this.#worker?.terminate());
  }

  async #call<T>(method: Call["method"], values: readonly unknown[], withNoFile: T): Promise<T> {
    if (this.#closed !== null) throw new CeratopsError("conflict", "The session store has been closed");
    this.#used ??= [this.path, `${this.path}-wal`].some((path) => lstatSync(path, { throwIfNoEntry: false }));
    return this.#used ? await this.#send(method, values) : withNoFile;
  }

  #send<T>(method: Call["method"], values: readonly unknown[]): Promise<T> {
    const waiter = Promise.withResolvers<unknown>();
    (this.#worker ??= this.#start()).postMessage({ path: this.path, method, values } satisfies Call);
    this.#waiting.push(waiter);
    return waiter.promise as Promise<T>;
  }

  #start(): Worker {
    const worker = new Worker(new URL("./worker.ts", import.meta.url), { type: "module", name: "sessions" });
    const failed = (why: string): Error => new Error(`Cannot use ${this.path}: ${why}`);
    worker.onmessage = ({ data }: MessageEvent<Outcome>): void => {
      const waiter = this.#waiting.shift();
      if (!("failure" in data)) return waiter?.resolve(data.value);
      const { code, message } = data.failure;
      waiter?.reject(code === null ? failed(message) : new CeratopsError(code, message));
    };
    worker.onerror = (event): void => {
      event.preventDefault();
      worker.terminate();
      this.#worker = null;
      for (const waiter of this.#waiting.splice(0)) waiter.reject(failed(event.message));
    };
    return worker;
  }
}
