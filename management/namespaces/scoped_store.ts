import { type ProfileStore, withPrefix } from "../../facilities/profiles/profile_store.ts";
import { DEFAULT_NAMESPACE } from "../desired_state.ts";

/** No name holds a control character. */
const SEPARATOR = "\x1f";

/** The name under which a namespace's table is stored. */
export function storedTableName(namespace: string, table: string): string {
  return namespace === DEFAULT_NAMESPACE ? table : `${namespace}${SEPARATOR}${table}`;
}

/** The name in a namespace of a stored table, or null if the table is another's. */
export function nameIn(namespace: string, stored: string): string | null {
  const prefix = storedTableName(namespace, "");
  return stored.startsWith(prefix) && !stored.includes(SEPARATOR, prefix.length) ? stored.slice(prefix.length) : null;
}

/** The tables of one namespace, in a store that all share. */
export function scopedStore(store: ProfileStore, namespace: string): ProfileStore {
  const prefix = storedTableName(namespace, "");
  return {
    listTables: async () =>
      (await store.listTables())
        .filter(({ name }) => nameIn(namespace, name) !== null)
        .map(({ name, spec }) => ({ name: name.slice(prefix.length), spec })),
    readProfiles: (table) => store.readProfiles(prefix + table),
    writeProfiles: (changes) =>
      store.writeProfiles(
        prefix === "" ? changes : changes.map((change) => withPrefix(change, prefix)),
      ),
  };
}
