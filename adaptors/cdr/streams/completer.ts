import { join, parse } from "node:path";
import type { AdaptorContext } from "../../../actors/definitions/adaptor.ts";
import type { StreamSettings } from "../config/stream_settings.ts";
import type { Reports } from "../reports.ts";
import type { Archiver } from "./archiver.ts";
import { Claim, exists } from "./claim.ts";
import { syncDirectory, type TemporaryFile } from "./temporary_file.ts";

/** Gives one stream's files their final names, and passes them on. It outlasts a change of the stream's settings. */
export class Completer {
  #sequence = 0;
  /** Where the last search for a free name ended. A pattern may give the same name every time. */
  #last = { name: "", twin: 0 };

  constructor(
    readonly archiver: Archiver,
    private readonly context: AdaptorContext,
    private readonly reports: Reports,
  ) {}

  /** Renames a file whose content is whole and synced, closes it, and returns its new path. */
  async complete(file: TemporaryFile, created: number, settings: StreamSettings): Promise<string> {
    if (await file.isDeleted()) {
      this.context.trace.warning("{} was deleted while in use, and is restored", file.path);
      await file.copyTo(file.path);
    }
    const name = settings.completedName({ created, completed: this.context.now(), sequence: ++this.#sequence });
    const claim = await this.#claim(name, settings);
    try {
      await Deno.rename(file.path, claim.path);
      file.close();
      await syncDirectory(settings.directory);
    } catch (error) {
      claim.leave();
      throw error;
    }
    this.reports.count("filesCompleted");
    this.context.trace.fine("Completed {}", claim.path);
    await this.#passOn(claim, settings);
    return claim.path;
  }

  /** Goes on with a claim that was left. Its file may never have got the name, or have been taken away since. */
  async resume(claim: Claim, settings: StreamSettings): Promise<void> {
    await (await exists(claim.path).catch(() => true) ? this.#passOn(claim, settings) : claim.release());
  }

  async #passOn(claim: Claim, { command }: StreamSettings): Promise<void> {
    if (command === null) await claim.release();
    else this.archiver.add(claim, command);
  }

  async #claim(name: string, { directory, temporary, command }: StreamSettings): Promise<Claim> {
    const { name: stem, ext } = parse(name);
    for (let twin = 0;; twin = twin === 0 && name === this.#last.name ? this.#last.twin + 1 : twin + 1) {
      const path = join(directory, twin === 0 ? name : `${stem}-${twin}${ext}`);
      const claim = await Claim.take(path, temporary.stem, command !== null);
      if (claim === null) continue;
      this.#last = { name, twin };
      return claim;
    }
  }
}
