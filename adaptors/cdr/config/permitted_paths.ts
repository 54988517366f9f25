import { basename, dirname, isAbsolute, join, relative, resolve, sep } from "node:path";
import { CeratopsError } from "../../../actors/errors.ts";
import { inContext } from "../../../actors/lifecycle/in_context.ts";
import type { NodeInfo } from "../../../facilities/this_node.ts";
import { expand } from "./expansion.ts";

/** A path with its links followed, as far as it exists. */
async function realPathOf(path: string): Promise<string> {
  try {
    return await Deno.realPath(path);
  } catch (error) {
    if (!(error instanceof Deno.errors.NotFound) || dirname(path) === path) throw error;
    return join(await realPathOf(dirname(path)), basename(path));
  }
}

/** The directories that an entity's property permits. A relative path is taken from the data directory. */
export class PermittedPaths {
  readonly directories: readonly string[];

  constructor(private readonly property: string, given: readonly string[], private readonly node: NodeInfo) {
    this.directories = inContext(property, () => given.map((each) => resolve(node.dataDir, expand(each, node))));
  }

  /** Returns where a path really leads, or throws if that is not permitted. */
  async admit(given: string): Promise<string> {
    const path = await realPathOf(resolve(this.node.dataDir, given));
    for (const directory of this.directories) {
      const way = relative(await realPathOf(directory), path);
      if (way.split(sep)[0] !== ".." && !isAbsolute(way)) return path;
    }
    throw new CeratopsError(
      "invalid",
      `${path} is outside the permitted directories (${this.directories.join(", ") || "none"}). ` +
        `An administrator can add one to the entity's property ${this.property}`,
    );
  }
}
