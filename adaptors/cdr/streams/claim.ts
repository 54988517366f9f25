import { basename, dirname, join } from "node:path";
import { writeAll } from "../../../facilities/logging/write_all.ts";
import { FILE_MODE } from "../config/stream_settings.ts";

/** Milliseconds after which a claim that names no owner is taken for the remains of a crash. */
const ORPHAN_AGE = 60_000;

/** The paths that this process has claimed, and is still working on. */
const HELD = new Set<string>();

function markerOf(path: string): string {
  return join(dirname(path), `.${basename(path)}.claim`);
}

function orNull<T>(work: Promise<T>): Promise<T | null> {
  return work.catch((error) => error instanceof Deno.errors.NotFound ? null : Promise.reject(error));
}

export async function exists(path: string): Promise<boolean> {
  return await orNull(Deno.lstat(path)) !== null;
}

/**
 * The right to give a file one name: a hidden marker beside it, which only one writer can create, on whatever node. So
 * one atomic rename can complete a file and overwrite nothing. The marker stays until the file has been archived, and so
 * is also the archive queue's record on disk.
 */
export class Claim {
  private constructor(readonly path: string) {
    HELD.add(path);
  }

  /** Null if the name is taken. `durable` makes it outlast a power cut. */
  static async take(path: string, owner: string, durable: boolean): Promise<Claim | null> {
    if (HELD.has(path)) return null;
    const claim = new Claim(path);
    let marker: Deno.FsFile;
    try {
      marker = await Deno.open(markerOf(path), { write: true, createNew: true, mode: FILE_MODE });
    } catch (error) {
      claim.leave();
      if (error instanceof Deno.errors.AlreadyExists) return null;
      throw error;
    }
    let isFree = false;
    try {
      await writeAll(marker, new TextEncoder().encode(owner));
      if (durable) await marker.syncData();
      isFree = !await exists(path);
    } finally {
      marker.close();
      if (!isFree) await claim.release();
    }
    return isFree ? claim : null;
  }

  /** Takes over an entry of a directory, if it is a marker that `owner` has left. */
  static async adopt(directory: string, entry: string, owner: string): Promise<Claim | null> {
    const [, name] = /^\.(.+)\.claim$/.exec(entry) ?? [];
    if (name === undefined) return null;
    const path = join(directory, name);
    if (HELD.has(path)) return null;
    // A marker that this user cannot read is another's.
    const named = await Deno.readTextFile(markerOf(path)).catch(() => null);
    if (named === "") {
      const changed = (await orNull(Deno.stat(markerOf(path))))?.mtime?.getTime() ?? Infinity;
      if (Date.now() - changed > ORPHAN_AGE) await orNull(Deno.remove(markerOf(path)));
    }
    if (named !== owner || HELD.has(path)) return null;
    const claim = new Claim(path);
    if (await exists(markerOf(path)).catch(() => false)) return claim;
    claim.leave();
    return null;
  }

  /** The work is done. */
  async release(): Promise<void> {
    await orNull(Deno.remove(markerOf(this.path))).finally(() => this.leave());
  }

  /** The work is left for a later recovery. */
  leave(): void {
    HELD.delete(this.path);
  }
}
