import { join } from "node:path";
import { CeratopsError } from "../../actors/errors.ts";
import { DEFAULT_NAMESPACE } from "../desired_state.ts";

const DIGEST = /^[0-9a-f]{64}$/;

/**
 * Where a namespace's units are unpacked. Deno keeps a module by its path for as long as the process lives, so each
 * content has a folder of its own, and each namespace its own copy, which shares no variable with another's.
 */
export class UnitFolders {
  constructor(private readonly directory: string | undefined, private readonly namespace: string) {}

  of(digest: string): string {
    return join(this.#parent(), digest);
  }

  /** Removes the folders of the digests that are not wanted. One that cannot be removed only takes up room. */
  async keepOnly(isWanted: (digest: string) => boolean): Promise<void> {
    if (this.directory === undefined) return;
    for (const { name } of await Array.fromAsync(Deno.readDir(this.#parent())).catch(() => [])) {
      if (!DIGEST.test(name) || isWanted(name)) continue;
      await Deno.remove(this.of(name), { recursive: true }).catch(() => {});
    }
  }

  #parent(): string {
    if (this.directory === undefined) throw new CeratopsError("conflict", "this node has no directory for units");
    return join(this.directory, this.namespace === DEFAULT_NAMESPACE ? "default" : `namespace-${this.namespace}`);
  }
}
