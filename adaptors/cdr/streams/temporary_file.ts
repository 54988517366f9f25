import { dirname } from "node:path";
import { writeAll } from "../../../facilities/logging/write_all.ts";
import { DIRECTORY_MODE, FILE_MODE } from "../config/stream_settings.ts";

const CHUNK = 256 * 1024;

/** The temporary files that this process has open. Against other processes, each has a lock. */
const OPEN = new Set<string>();
/** The sizes to which files must still be cut back. What lies beyond is written again elsewhere, or was refused. */
const UNCUT = new Map<string, number>();

/** Makes the names in a directory outlast a power cut. Windows cannot open a directory, and needs no such step. */
export async function syncDirectory(path: string): Promise<void> {
  if (Deno.build.os === "windows") return;
  using directory = await Deno.open(path);
  await directory.sync();
}

/** A file that is not yet completed, and that nobody else touches while it is open. All I/O is off this thread. */
export class TemporaryFile {
  #closed = false;

  private constructor(readonly path: string, private readonly file: Deno.FsFile, public size: number) {}

  /** Creates the file, and its directory if that has gone. */
  static async create(path: string): Promise<TemporaryFile> {
    const directory = dirname(path);
    const made = await TemporaryFile.#open(path, true).catch(async (error) => {
      if (!(error instanceof Deno.errors.NotFound)) throw error;
      await Deno.mkdir(directory, { recursive: true, mode: DIRECTORY_MODE });
      await syncDirectory(dirname(directory));
      return TemporaryFile.#open(path, true);
    });
    if (made === null) throw new Error(`another process has taken ${path}. Do two nodes have the same id?`);
    try {
      await syncDirectory(directory);
      return made;
    } catch (error) {
      made.close();
      throw error;
    }
  }

  /** Opens a file that its writer has left. It is null if the file is in use, or has been completed since. */
  static adopt(path: string): Promise<TemporaryFile | null> {
    return TemporaryFile.#open(path, false).catch((error) => {
      if (error instanceof Deno.errors.NotFound) return null;
      throw error;
    });
  }

  static async #open(path: string, createNew: boolean): Promise<TemporaryFile | null> {
    if (OPEN.has(path)) return null;
    OPEN.add(path);
    using undo = new DisposableStack();
    undo.defer(() => OPEN.delete(path));
    const file = undo.use(await Deno.open(path, { read: true, write: true, createNew, mode: FILE_MODE }));
    // Some network file systems have no locks.
    if (!await file.tryLock(true).catch(() => true)) return null;
    // By its path, since the last holder of the lock may have renamed it.
    const size = Math.min((await Deno.lstat(path)).size, UNCUT.get(path) ?? Infinity);
    if (UNCUT.has(path)) await file.truncate(size);
    UNCUT.delete(path);
    undo.move();
    return new TemporaryFile(path, file, size);
  }

  /** If it throws, the file may hold some of the bytes, but `size` is as it was. */
  async append(bytes: Uint8Array, sync: boolean): Promise<void> {
    await writeAll(this.file, bytes);
    if (sync) await this.file.syncData();
    this.size += bytes.length;
  }

  /** Cuts it, and makes the next append go to its new end. */
  async truncate(size: number): Promise<void> {
    await this.file.truncate(size);
    this.size = await this.file.seek(size, Deno.SeekMode.Start);
  }

  /** Closes it without the bytes of an append that failed. If the disk refuses that too, `adopt` cuts them off. */
  async abandon(): Promise<void> {
    await this.truncate(this.size).catch(() => UNCUT.set(this.path, this.size));
    this.close();
  }

  async *read(from = 0): AsyncGenerator<Uint8Array> {
    await this.file.seek(from, Deno.SeekMode.Start);
    for (;;) {
      const chunk = new Uint8Array(CHUNK);
      const length = await this.file.read(chunk);
      if (length === null) return;
      yield chunk.subarray(0, length);
    }
  }

  /** Stores its content from an offset on in another file. */
  async copyTo(path: string, from = 0): Promise<void> {
    await Deno.mkdir(dirname(path), { recursive: true, mode: DIRECTORY_MODE });
    using copy = await Deno.open(path, { write: true, create: true, truncate: true, mode: FILE_MODE });
    for await (const chunk of this.read(from)) await writeAll(copy, chunk);
    await copy.sync();
  }

  /** Whether someone has deleted it, so that only this handle keeps its content. */
  async isDeleted(): Promise<boolean> {
    return (await this.file.stat()).nlink === 0;
  }

  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    OPEN.delete(this.path);
    this.file.close();
  }

  [Symbol.dispose](): void {
    this.close();
  }
}
