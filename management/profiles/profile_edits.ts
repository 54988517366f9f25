import { createHmac } from "node:crypto";
import { CeratopsError } from "../../actors/errors.ts";
import { ManagedTable } from "../../facilities/profiles/managed_table.ts";
import { DEFAULT_PROFILE, type ProfileValues } from "../../facilities/profiles/profile_store.ts";
import { type Row, valuesOf } from "../../facilities/profiles/row.ts";
import type { Table } from "../../facilities/profiles/table.ts";
import type { TableView } from "../../facilities/profiles/table_view.ts";
import type { Call } from "../api/call.ts";
import { maskValues } from "../values/value_text.ts";
import { readAttributes, withField } from "./attributes.ts";

/** A profile as a reply has it. */
export interface ShownProfile {
  name: string;
  attributes: Record<string, unknown>;
}

export function tableIn(call: Call, name: string): Table {
  return call.namespace.platform.profiles.find(name);
}

export function shownProfile({ spec }: Table, row: Row): ShownProfile {
  return { name: row.profileName, attributes: maskValues(spec.attributes, valuesOf(row)) };
}

function tagOf({ node }: Call, { spec }: Table, row: Row): string {
  const key = Object.values(spec.attributes).some(({ secret }) => secret) ? node.tagKey : spec.key;
  return createHmac("sha256", key).update(JSON.stringify(row)).digest("base64url").slice(0, 22);
}

function existing(table: Table, name: string): Row {
  const row = table.get(name);
  if (row !== null) return row;
  throw new CeratopsError(
    "not-found",
    `Profile table ${table.name} has no profile ${
      JSON.stringify(name)
    }. List its profiles with: listprofiles ${table.name}`,
  );
}

/** Answers with a profile and its tag. */
function reply(call: Call, table: Table, row: Row): ShownProfile {
  call.tag = tagOf(call, table, row);
  return shownProfile(table, row);
}

/** Changes a profile that exists, unless the request is conditional on another version of it. */
function guarded<T>(call: Call, { name: tableName }: Table, name: string, work: (view: TableView) => T): Promise<T> {
  return new ManagedTable(call.namespace.platform.profiles, tableName).change(name, (view) => {
    const table = tableIn(call, tableName);
    const what = name === DEFAULT_PROFILE ? "the default profile" : `profile ${JSON.stringify(name)}`;
    call.checkTag(tagOf(call, table, existing(table, name)), what);
    return work(view);
  }).catch(withField);
}

function valuesFor(call: Call, action: string, { spec }: Table, given: ProfileValues): ProfileValues {
  const values = readAttributes(action, spec.attributes, given);
  call.audited = { attributes: maskValues(spec.attributes, values) };
  return values;
}

export function readProfile(call: Call, table: Table, name: string): ShownProfile {
  return reply(call, table, existing(table, name));
}

export async function addProfile(call: Call, table: Table, name: string, given: ProfileValues): Promise<ShownProfile> {
  const values = valuesFor(call, `Cannot create profile ${JSON.stringify(name)} in ${table.name}`, table, given);
  const managed = new ManagedTable<ProfileValues>(call.namespace.platform.profiles, table.name);
  return reply(call, table, await managed.create(name, values).catch(withField));
}

export async function editProfile(call: Call, table: Table, name: string, given: ProfileValues): Promise<ShownProfile> {
  const isDefault = name === DEFAULT_PROFILE;
  const action = isDefault
    ? `Cannot set the default profile of ${table.name}`
    : `Cannot update profile ${JSON.stringify(name)} in ${table.name}`;
  const values = valuesFor(call, action, table, given);
  const row = await guarded(
    call,
    table,
    name,
    (view) => isDefault ? view.updateDefaults(values) : view.update(name, values),
  );
  return reply(call, table, row);
}

export async function moveProfile(call: Call, table: Table, name: string, newName: string): Promise<ShownProfile> {
  return reply(call, table, await guarded(call, table, name, (view) => view.rename(name, newName)));
}

export async function dropProfile(call: Call, table: Table, name: string): Promise<void> {
  await guarded(call, table, name, (view) => view.remove(name));
}
