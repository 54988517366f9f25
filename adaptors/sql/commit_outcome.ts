// Finds out what became of a transaction whose COMMIT got no answer.

import { setTimeout as sleep } from "node:timers/promises";
import type { Backend } from "../../facilities/storage/postgres/connection.ts";
import { SIGNAL_STRAY, type Statements } from "../../facilities/storage/postgres/lane.ts";
import type { SqlStatement } from "./statement.ts";

/** A transaction that has written, and the run of the server that it belongs to. */
export interface Receipt {
  readonly xid: string;
  readonly run: string;
}

export type Outcome = "committed" | "aborted" | "unknown";

/** After the crash of one backend, the postmaster lives on, but the statistics are reset. */
const RUN = `
  concat(extract(epoch from pg_postmaster_start_time()), ' ', extract(epoch from pg_stat_get_bgwriter_stat_reset_time()))`;

/** It gives no row for a transaction that has written nothing. */
export const RECEIPT: SqlStatement<Receipt> = {
  text: `select xid::text, ${RUN} as run from pg_current_xact_id_if_assigned() as xid where xid is not null`,
  values: [],
};

const STATUS = `select pg_xact_status($1::text::xid8) as status, ${RUN} as run`;
const FIRST_NEW_ID = "select next_xid from pg_control_checkpoint()";
/** The SQLSTATE for an id that the server has yet to give out. */
const IN_THE_FUTURE = "22023";
const ASK_AGAIN = 50;

/** Asks at least once, and then until `due`, which is by `performance.now`. */
export async function outcomeOf(
  control: Statements,
  receipt: Receipt,
  backend: Backend,
  due: number,
): Promise<Outcome> {
  for (;;) {
    try {
      // Or it could stay in progress, and commit after all.
      await control.query(SIGNAL_STRAY, [backend.pid, backend.started]);
      const [{ status, run }] = await control.query<{ status: string | null; run: string }>(STATUS, [receipt.xid]);
      if (status === "aborted") return status;
      if (status === "committed") {
        return run === receipt.run || await predatesRun(control, receipt) ? status : "unknown";
      }
    } catch (error) {
      if ((error as { code?: string }).code === IN_THE_FUTURE) return "aborted";
    }
    if (performance.now() >= due) return "unknown";
    await sleep(ASK_AGAIN);
  }
}

/**
 * A server that has crashed, or a standby that has taken over, gives out again the ids that its log lacks, so what has
 * committed under this one may be another transaction. The checkpoint that ends recovery says where the new ids begin.
 */
async function predatesRun(control: Statements, { xid }: Receipt): Promise<boolean> {
  const [{ next_xid: next }] = await control.query<{ next_xid: string }>(FIRST_NEW_ID);
  const [epoch, low] = next.split(":").map(BigInt);
  return BigInt(xid) < (epoch << 32n) + low;
}
