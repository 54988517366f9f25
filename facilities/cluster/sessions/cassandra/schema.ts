import type { Schema } from "../../../storage/cassandra/keyspace.ts";

/** An index entry that returns from the dead is only stale, so its tombstone can go within the hour. */
const INDEX = "gc_grace_seconds = 3600";

/** Only `sessions` says what is true. An entry of an index is written before the row, and removed after it. */
export const SCHEMA: Schema = {
  version: 1,
  tables: {
    sessions: [
      "id text PRIMARY KEY, owner bigint, version bigint, body text, keys text, segment text, since bigint, merge text",
    ],
    session_keys: ["key text, session text, PRIMARY KEY (key, session)", INDEX],
    reservations: ["key text PRIMARY KEY, session text"],
    owned: [
      "owner bigint, segment text, id text, since bigint, made bigint, PRIMARY KEY ((owner, segment), id, since)",
      INDEX,
    ],
    owners: [
      "part int, owner bigint, writer text, segments frozen<list<int>>, PRIMARY KEY (part, owner, writer)",
      INDEX,
    ],
  },
};
