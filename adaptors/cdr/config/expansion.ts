import { homedir, tmpdir, userInfo } from "node:os";
import { sep } from "node:path";
import { CeratopsError } from "../../../actors/errors.ts";
import type { NodeInfo } from "../../../facilities/this_node.ts";

// The environment is left out, since it holds passwords, and whoever edits a profile could read them in a file's name.
const PROPERTIES = new Map<string, (node: NodeInfo) => string>([
  ["rhino.dir.home", (node) => node.dataDir],
  ["rhino.dir.base", (node) => node.dataDir],
  ["/", () => sep],
  ["file.separator", () => sep],
  ["user.home", () => homedir()],
  ["user.name", () => userInfo().username],
  ["user.dir", () => Deno.cwd()],
  ["java.io.tmpdir", () => tmpdir()],
]);

/** Replaces each `${property}` with its value, after `quote` has made that safe from whatever reads the text next. */
export function expand(text: string, node: NodeInfo, quote: (value: string) => string = String): string {
  return text.replace(/\$\{([^}]*)(\}?)/g, (whole, name: string, close: string) => {
    const value = close === "" ? undefined : PROPERTIES.get(name);
    if (value !== undefined) return quote(value(node));
    const known = [...PROPERTIES.keys()].map((each) => `\${${each}}`).join(", ");
    throw new CeratopsError("invalid", `${whole} is not a property. The properties are: ${known}`);
  });
}
