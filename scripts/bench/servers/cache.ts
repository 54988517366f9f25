import { existsSync, mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { CeratopsError } from "../../../actors/errors.ts";

/** The folder of this name in the cache. On first use `fill` writes it, while other processes that want it wait. */
export async function cached(name: string, fill: (folder: string) => Promise<void>): Promise<string> {
  const folder = join(cacheRoot(), name);
  if (existsSync(folder)) return folder;
  using lock = await Deno.open(`${folder}.lock`, { create: true, write: true });
  await lock.lock(true);
  if (existsSync(folder)) return folder;
  const partial = `${folder}.partial`;
  rmSync(partial, { recursive: true, force: true });
  Deno.mkdirSync(partial);
  await fill(partial);
  Deno.renameSync(partial, folder);
  return folder;
}

/** Not in the home folder, since root's is closed to the user that PostgreSQL then runs as. */
function cacheRoot(): string {
  const root = Deno.env.get("CERATOPS_SERVER_CACHE") || `/var/tmp/ceratops-servers-${Deno.uid()}`;
  if (mkdirSync(root, { recursive: true }) !== undefined) Deno.chmodSync(root, 0o755);
  const { uid, mode } = Deno.lstatSync(root);
  if (uid === Deno.uid() && (mode! & 0o022) === 0) return root;
  throw new CeratopsError(
    "conflict",
    `Cannot keep programs in ${root}, since another user can change it. Name another folder in CERATOPS_SERVER_CACHE`,
  );
}
