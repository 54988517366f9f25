import { setTimeout as sleep } from "node:timers/promises";
import { applied, type Cql } from "../../../storage/cassandra/client.ts";
import type { SessionRows } from "./session_rows.ts";
import { contended } from "./settling.ts";

/** Milliseconds: between two looks at a rival's lock, until it is broken, and until the caller gives up. */
const TIMES = { look: 10, patience: 500, limit: 3000 };

/** A lock on a key, held by a session while it is being created. A rival that breaks it first forbids that session. */
export class Reservations {
  constructor(private readonly cql: Cql, private readonly rows: SessionRows) {}

  async lock(key: string, id: string): Promise<void> {
    const start = performance.now();
    let rival = { id: "", since: start };
    while (performance.now() - start < TIMES.limit) {
      const [{ session = id }] = await this.cql.run<{ session?: string }>(
        "INSERT INTO reservations (key, session) VALUES (?, ?) IF NOT EXISTS",
        [key, id],
      );
      if (session === id) return;
      if (session !== rival.id) rival = { id: session, since: performance.now() };
      if (performance.now() - rival.since < TIMES.patience) await sleep(TIMES.look);
      else {
        await this.rows.forbid(session);
        await this.unlock(key, session);
      }
    }
    throw contended(`the key ${key}`);
  }

  /** The session must exist by now, or be one that never will. */
  async unlock(key: string, id: string): Promise<void> {
    await applied(this.cql, "DELETE FROM reservations WHERE key = ? IF session = ?", [key, id]);
  }
}
