import { CeratopsError, messageOf } from "../../../actors/errors.ts";
import type { Lane, Statements } from "./lane.ts";

/** The key of the advisory lock that nodes migrate under. It spells "CRTP". */
const LOCK = 0x43525450;

/** Brings one feature's tables to their latest version, in one transaction. */
export async function migrate(lane: Lane, feature: string, steps: readonly string[]): Promise<void> {
  try {
    if (await versionOf(lane, feature, steps.length) === steps.length) return;
    await lane.transaction(async (transaction) => {
      await transaction.query(`select pg_advisory_xact_lock(${LOCK})`);
      const version = await versionOf(transaction, feature, steps.length);
      if (version === null) {
        // Even IF NOT EXISTS needs the right to create one, which the owner of a ready-made schema may lack.
        const schemas = await transaction.query("select from pg_namespace where nspname = 'ceratops'");
        if (schemas.length === 0) await transaction.query("create schema ceratops");
        await transaction.query("create table ceratops.features (name text primary key, version integer not null)");
      }
      for (const step of steps.slice(version ?? 0)) await transaction.query(step);
      await transaction.query(
        "insert into features values ($1, $2) on conflict (name) do update set version = $2",
        [feature, steps.length],
      );
    });
  } catch (error) {
    if (error instanceof CeratopsError) throw error;
    const denied = (error as { code?: string }).code === "42501";
    const advice = denied ? '. Grant the user CREATE on the database, or make it the owner of a schema "ceratops"' : "";
    throw new CeratopsError("invalid", `Cannot set up the tables of ${feature}: ${messageOf(error)}${advice}`);
  }
}

/** Null in a database that has no feature yet. */
async function versionOf(statements: Statements, feature: string, latest: number): Promise<number | null> {
  const tables = await statements.query(
    "select from pg_tables where (schemaname, tablename) = ('ceratops', 'features')",
  );
  if (tables.length === 0) return null;
  const [row] = await statements.query<{ version: number }>(
    "select version from ceratops.features where name = $1",
    [feature],
  );
  if (row === undefined || row.version <= latest) return row?.version ?? 0;
  throw new CeratopsError(
    "invalid",
    `Cannot use the database: a newer Ceratops wrote its tables of ${feature}, with schema ${row.version}, ` +
      `and this one knows up to ${latest}. Run the newer one`,
  );
}
