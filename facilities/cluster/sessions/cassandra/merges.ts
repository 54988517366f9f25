import type { SessionChange } from "../session_store.ts";
import { FOR_GOOD, type KeyIndex } from "./key_index.ts";
import { emptyRow, type Entry, keysColumn, keysIn, REMOVED, type Row, type SessionRows } from "./session_rows.ts";
import { allOf, contended, TRIES } from "./settling.ts";

/** What a row's `merge` holds, as JSON. The token is new for each try. */
type Part =
  | { readonly kind: "open"; readonly token: string }
  | { readonly kind: "done"; readonly token: string; readonly absorbed: readonly string[] }
  | { readonly kind: "absorbed"; readonly token: string; readonly heir: string };

const textOf = (part: Part): string => JSON.stringify(part);
const partOf = ({ merge }: Row): Part | null => merge === null ? null : JSON.parse(merge);

/**
 * Makes a change to several rows atomic. The heir is marked `open`, and then each that it absorbs is marked. One write
 * to the heir, which marks it `done`, decides the merge. Then the absorbed are removed, and last the heir's mark.
 * Whoever meets a mark can tell from the heir how the merge stands, and can call it off or finish it.
 */
export class Merges {
  constructor(private readonly rows: SessionRows, private readonly keys: KeyIndex) {}

  /** False if one of the rows is no longer as it was read. `entry` is for an heir that is new. */
  async merge(heir: Row, absorbed: readonly Row[], change: SessionChange, entry?: Entry): Promise<boolean> {
    const { id, version, body } = change;
    const token = crypto.randomUUID();
    const [open, mark] = [textOf({ kind: "open", token }), textOf({ kind: "absorbed", token, heir: id })];
    if (!await this.rows.enlist(heir, open)) return false;
    if ((await allOf(absorbed.map((row) => this.rows.enlist(row, mark)))).includes(false)) return false;
    const { owner, segment, since } = heir.owner === null ? entry! : heir;
    const merge = textOf({ kind: "done", token, absorbed: absorbed.map((row) => row.id) });
    const next: Row = body === null
      ? { ...emptyRow(id, REMOVED), merge }
      : { id, owner, version, body, keys: keysColumn(change), segment, since, merge };
    if (!await this.rows.replace(next, open)) return false;
    await this.#finish(next);
    return true;
  }

  /** A row as a reader must take it: removed, if a merge that absorbs it has been decided. */
  async view(id: string, serial = true): Promise<Row> {
    const row = await this.rows.read(id, serial);
    const part = partOf(row);
    if (part?.kind !== "absorbed") return row;
    const heir = await this.rows.read(part.heir);
    const heirs = partOf(heir);
    if (heirs?.token !== part.token) return await this.settled(id);
    if (heirs.kind === "open") return row;
    await this.#finish(heir);
    return emptyRow(id, REMOVED);
  }

  /** A row that has no part in a merge. One that is open is called off, and one that is decided is finished. */
  async settled(id: string): Promise<Row> {
    for (let tries = 0; tries < TRIES; tries++) {
      const row = await this.rows.read(id);
      const part = partOf(row);
      if (part === null) return row;
      const heir = part.kind === "absorbed" ? await this.rows.read(part.heir) : row;
      const heirs = partOf(heir);
      // Had the merge been finished, this row would have lost its mark before the heir did.
      if (heirs?.token !== part.token) await this.rows.release(id, row.merge!);
      else if (heirs.kind === "open") await this.rows.release(heir.id, heir.merge!);
      else await this.#finish(heir);
    }
    throw contended(`the session ${id}`);
  }

  async #finish(heir: Row): Promise<void> {
    const { token, absorbed } = partOf(heir) as Extract<Part, { kind: "done" }>;
    await allOf(absorbed.map(async (id) => {
      await this.keys.drop(keysIn(await this.rows.read(id)), id, FOR_GOOD);
      await this.rows.bury(id, textOf({ kind: "absorbed", token, heir: heir.id }));
    }));
    if (heir.owner === REMOVED) await this.rows.bury(heir.id, heir.merge!);
    else await this.rows.release(heir.id, heir.merge!);
  }
}
