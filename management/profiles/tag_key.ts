import { RecordTopic } from "../../facilities/storage/sharing/record_topic.ts";
import type { SharedState } from "../../facilities/storage/sharing/shared_state.ts";

const RECORD = { kind: "security", key: "profile-tags" };

/**
 * Without this key, a profile's tag would let anyone who can read it test guesses at its secrets. The nodes of a
 * cluster have the same one, so that a tag from one is a condition on another.
 */
export async function loadTagKey(shared: SharedState | null): Promise<string> {
  const fresh = crypto.randomUUID();
  if (shared === null) return fresh;
  let stored: string | null = null;
  const load = async (): Promise<void> => {
    stored = await shared.readRecord(RECORD.kind, RECORD.key) as string | null;
  };
  return await new RecordTopic(shared, RECORD.key, { load }).change(async (write) => {
    if (stored === null) await write([{ op: "record", ...RECORD, value: fresh }]);
    return stored ?? fresh;
  });
}
