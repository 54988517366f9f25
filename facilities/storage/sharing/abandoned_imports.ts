import type { Members } from "../../cluster/membership/members.ts";
import { type ProfileStore, stagerOf } from "../../profiles/profile_store.ts";

/** Removes what nodes that are dead had stored of their imports. Other nodes may be doing the same. */
export async function removeAbandonedImports(store: ProfileStore, members: Members): Promise<void> {
  for (const { name } of await store.listTables()) {
    const epoch = stagerOf(name);
    if (epoch === null || !members.isDead(epoch)) continue;
    await store.writeProfiles([{ op: "remove-table", table: name }]).catch(() => {});
  }
}
