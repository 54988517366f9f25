// Bindings in the table `registrations` of a data source: a row for each. docs/sql.md has its definition.

import { field, setting } from "ceratops";
import { dataSources, sql, type SqlDataSource } from "ceratops/sql";
import type { Binding } from "./location_service.ts";

/** What an SBB that can use the SQL location service puts in its `uses`. */
export const sqlLocationUses = {
  dataSources: dataSources(),
  LocationDataSource: setting(field.optional(field.string({
    description: "The SQL adaptor entity that has the registrations. With no value, the node has them",
  }))),
};

interface Row {
  sipaddress: string;
  contactaddress: string;
  /** These two are `bigint` columns. */
  expiry: string;
  cseq: string;
  qvalue: number;
  callid: string;
  contact: string;
  instance: string | null;
  regid: string | null;
  path: string[];
  flow: string;
}

/** Expired rows that an update takes with it. It is more than one can add, so they never pile up. */
const MOST_SWEPT = 100;

function bindingOf(row: Row): Binding {
  const { contactaddress: uri, contact, qvalue: q, callid: callId, instance, regid: regId, path, flow } = row;
  const outbound = instance === null || regId === null ? null : { instance, regId };
  return { uri, contact, q, expiresAt: Number(row.expiry), callId, sequence: Number(row.cseq), outbound, path, flow };
}

/** The bindings of each address that has some which have not expired. With `join`, it reads in the transaction. */
export async function readRows(
  source: SqlDataSource,
  addressesOfRecord: readonly string[],
  now: number,
  join: boolean,
): Promise<Map<string, Binding[]>> {
  // PostgreSQL refuses a NUL in text, and nobody can have registered one.
  const names = addressesOfRecord.filter((name) => !name.includes("\0"));
  const { rows } = await source.query(
    sql<Row>`
      select sipaddress, contactaddress, expiry, cseq, qvalue, callid, contact, instance, regid, path, flow
      from registrations where sipaddress = any(${names}) and expiry > ${Math.floor(now)} order by ordinal`,
    { join },
  );
  return new Map([...Map.groupBy(rows, (row) => row.sipaddress)].map(([name, own]) => [name, own.map(bindingOf)]));
}

/** Has the registrations of one address take turns across nodes, until the transaction ends. It may have no row yet. */
export async function lockRows(source: SqlDataSource, addressOfRecord: string): Promise<void> {
  await source.query(sql`select pg_advisory_xact_lock(hashtextextended(${`registrations ${addressOfRecord}`}, 0))`);
}

/** Replaces all the bindings of an address that `lockRows` has locked. */
export async function writeRows(
  source: SqlDataSource,
  addressOfRecord: string,
  bindings: readonly Binding[],
  now: number,
): Promise<void> {
  const rows = bindings.map(({ uri, expiresAt, sequence, q, callId, contact, outbound, path, flow }, ordinal) => ({
    sipaddress: addressOfRecord,
    ordinal,
    contactaddress: uri,
    expiry: Math.floor(expiresAt),
    cseq: sequence,
    qvalue: q,
    callid: callId,
    contact,
    instance: outbound?.instance ?? null,
    regid: outbound?.regId ?? null,
    path,
    flow,
  }));
  const columns =
    sql`sipaddress, ordinal, contactaddress, expiry, cseq, qvalue, callid, contact, instance, regid, path, flow`;
  await source.query(sql`delete from registrations where sipaddress = ${addressOfRecord}`);
  await source.query(sql`
    insert into registrations (${columns}) select ${columns} from json_populate_recordset(null::registrations, ${rows})`);
  // It comes last and waits for no lock, so two updates cannot deadlock.
  await source.query(sql`
    delete from registrations where ctid = any(array(
      select ctid from registrations where expiry <= ${Math.floor(now)}
      order by expiry limit ${MOST_SWEPT} for update skip locked))`);
}
