import { join } from "node:path";
import type { AdaptorContext, AdaptorTimer } from "../../../actors/definitions/adaptor.ts";
import type { StreamSettings } from "../config/stream_settings.ts";
import { recover } from "./recovery.ts";
import type { Writer } from "./writer.ts";

function samePlace(a: StreamSettings, b: StreamSettings): boolean {
  return a.directory === b.directory && a.temporary.stem === b.temporary.stem;
}

/**
 * Goes on recovering where a stream wrote until a reload changed its directory or its prefix, or removed it. No writer
 * looks there, and a full disk or a failing command, which are reasons to move, leave files behind.
 */
export class FormerPlaces {
  /** Closed writers, and whether each has left a file that could not be completed. */
  readonly #failed = new Map<Writer, boolean>();
  readonly #retry: AdaptorTimer;
  #work = Promise.resolve();
  #closed = false;

  constructor(context: AdaptorContext, private readonly writers: ReadonlyMap<string, Writer>) {
    this.#retry = context.createTimer(() => void this.recover());
  }

  /** Takes over from a writer that a reload has closed. */
  async add(writer: Writer): Promise<void> {
    this.#failed.set(writer, !await writer.recovered);
    await this.recover();
  }

  recover(): Promise<void> {
    return this.#work = this.#work.then(async () => {
      for (const writer of this.#closed ? [] : this.#failed.keys()) await this.#visit(writer);
    });
  }

  /** Tries once more. The next activation will not know these places, so an alarm names what is still left. */
  async close(): Promise<void> {
    if (this.#failed.values().some(Boolean)) await this.recover();
    this.#closed = true;
    await this.#work;
    this.#retry.stop();
    for (const [{ parts: { reports, settings: { name, directory, temporary } } }, failed] of this.#failed) {
      if (!failed) continue;
      const files = join(directory, `${temporary.stem}*.tmp`);
      const remedy = "Move them to the directory and the prefix of a stream, and reload the entity";
      reports.raise(
        "dropped",
        name,
        `Stream ${name} no longer looks at ${files}, which may hold records. ${remedy}`,
      );
    }
    this.#failed.clear();
  }

  async #visit(writer: Writer): Promise<void> {
    const { parts, parts: { reports, settings }, aboutRecovery } = writer;
    const heir = this.writers.get(settings.name);
    if (heir !== undefined && samePlace(heir.parts.settings, settings)) {
      if (this.#failed.get(writer)) await heir.recover();
      this.#failed.delete(writer);
      return reports.clear("writeFailure", aboutRecovery);
    }
    const { command } = heir?.parts.settings ?? settings;
    const recovered = await recover({ ...parts, settings: { ...settings, command } }, aboutRecovery);
    // With a command, a file may yet fail to be archived.
    if (recovered && command === null && settings.command === null) this.#failed.delete(writer);
    else this.#failed.set(writer, !recovered);
    if (!recovered) this.#retry.start(settings.attributes.WriteRetry);
  }
}
