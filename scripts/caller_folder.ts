import { join } from "node:path";

/** `deno task` runs in the project's root, but the paths that someone types begin where they are. */
export function returnToCaller(): void {
  const caller = Deno.env.get("INIT_CWD");
  if (caller && import.meta.dirname === join(Deno.cwd(), "scripts")) Deno.chdir(caller);
}
