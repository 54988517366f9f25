import type { Cql } from "../../../storage/cassandra/client.ts";
import { allOf } from "./settling.ts";

/** Later than every version of a session. */
export const FOR_GOOD = Number.MAX_SAFE_INTEGER;

/**
 * The sessions that may have each key. The timestamp of a write is the session's version, so that neither a statement
 * that comes late nor a node's clock can undo a newer one.
 */
export class KeyIndex {
  constructor(private readonly cql: Cql) {}

  async candidates(key: string): Promise<string[]> {
    const rows = await this.cql.run<{ session: string }>("SELECT session FROM session_keys WHERE key = ?", [key]);
    return rows.map(({ session }) => session);
  }

  async add(keys: readonly string[], id: string, version: number): Promise<void> {
    const text = "INSERT INTO session_keys (key, session) VALUES (?, ?) USING TIMESTAMP ?";
    await allOf(keys.map((key) => this.cql.run(text, [key, id, version])));
  }

  async drop(keys: readonly string[], id: string, version: number): Promise<void> {
    const text = "DELETE FROM session_keys USING TIMESTAMP ? WHERE key = ? AND session = ?";
    await allOf(keys.map((key) => this.cql.run(text, [version, key, id])));
  }
}
