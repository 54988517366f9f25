import { createHash } from "node:crypto";
import { closeSync, existsSync, mkdirSync, openSync, readdirSync, readFileSync, rmSync, writeSync } from "node:fs";
import { join } from "node:path";
import type { AdaptorContext } from "../../actors/definitions/adaptor.ts";
import { messageOf } from "../../actors/errors.ts";
import type { Holding } from "./ledger.ts";

/** The least milliseconds of expiry times in one file. */
const SPAN = 10_000;
const LINE = /^(held|free) (\d+) (\d+) (\S+) ;$/gm;

/**
 * The ids that a node has given out, with none of their data, so that it holds them still after a restart that no other
 * node has outlived. A file's name is the time by which all its ids have expired. Nothing is synced.
 */
export class Journal {
  readonly #folder: string;
  #file: number | null = null;
  #until = 0;

  constructor(private readonly context: Pick<AdaptorContext, "entity" | "now" | "trace">, dataDir: string) {
    this.#folder = join(dataDir, "correlation", createHash("sha256").update(context.entity).digest("hex").slice(0, 16));
  }

  /** The allocations that it has no end of. */
  read(): Holding[] {
    const open = new Map<string, Holding>();
    const freed = new Set<string>();
    try {
      for (const name of this.#prune()) {
        for (const [, state, version, expires, id] of readFileSync(join(this.#folder, name), "utf8").matchAll(LINE)) {
          const key = `${version} ${id}`;
          if (state === "free") freed.add(key);
          else open.set(key, { id, version: Number(version), expires: Number(expires), data: null, freedBy: null });
        }
      }
    } catch (error) {
      this.context.trace.warning("The ids that were held before the start cannot be read: {}", messageOf(error));
    }
    return [...open].filter(([key]) => !freed.has(key)).map(([, holding]) => holding);
  }

  write({ id, version, expires, freedBy }: Holding): void {
    try {
      if (expires > this.#until) this.#roll(expires);
      // A line that was cut short spoils no other.
      const line = `\n${freedBy === null ? "held" : "free"} ${version} ${expires} ${id} ;`;
      if (this.#file !== null) writeSync(this.#file, line);
    } catch (error) {
      // The next file is tried in its time.
      this.close();
      this.context.trace.warning("Held ids cannot be noted, so a restart would forget them: {}", messageOf(error));
    }
  }

  close(): void {
    const file = this.#file;
    this.#file = null;
    if (file !== null) closeSync(file);
  }

  #roll(expires: number): void {
    this.close();
    this.#until = expires + Math.max(SPAN, Math.ceil((expires - this.context.now()) / 4));
    mkdirSync(this.#folder, { recursive: true, mode: 0o700 });
    this.#prune();
    this.#file = openSync(join(this.#folder, String(this.#until)), "a", 0o600);
  }

  /** Removes the files whose time has passed, and returns the others. */
  #prune(): string[] {
    const names = existsSync(this.#folder) ? readdirSync(this.#folder).filter((name) => /^\d+$/.test(name)) : [];
    const now = this.context.now();
    for (const name of names) if (Number(name) <= now) rmSync(join(this.#folder, name), { force: true });
    return names.filter((name) => Number(name) > now);
  }
}
