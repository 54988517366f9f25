import { z } from "zod";
import type { AnyProfileSpec, ProfileSpec } from "../../../actors/definitions/profile_spec.ts";
import type { Table } from "../../../facilities/profiles/table.ts";
import { defineOperation } from "../../api/operation.ts";
import { tableIn } from "../../profiles/profile_edits.ts";
import { checkUnused } from "../../profiles/table_users.ts";
import { shortForm } from "../../values/component_text.ts";
import { formatValue } from "../../values/value_text.ts";
import { componentOf, done, fields, fieldsOf, identity, identityOf, nameOf } from "../schemas.ts";
import { table } from "./schemas.ts";

const names = z.array(z.string()).readonly();
const specification = z.object({
  ...identity.shape,
  attributes: fields,
  indexes: names,
  unique: names,
  queries: names,
  readOnly: z.boolean().describe("Whether only management may write"),
});
const summary = z.object({
  name: z.string(),
  spec: specification,
  profiles: z.int().describe("How many it has"),
  importing: z.int().nullable().describe("The records that an import has read so far, or null if none is under way"),
});

function specificationOf(spec: AnyProfileSpec): z.infer<typeof specification> {
  const { indexes, unique, readOnly } = spec;
  const queries = Object.keys(spec.queries as object);
  return { ...identityOf(spec), attributes: fieldsOf(spec.attributes), indexes, unique, queries, readOnly };
}

function summaryOf({ name, spec, rows, importer }: Table): z.infer<typeof summary> {
  const described = specificationOf(spec as unknown as AnyProfileSpec);
  return { name, spec: described, profiles: rows.size, importing: importer?.read ?? null };
}

export const listProfileSpecs = defineOperation({
  route: "GET /profile-specs",
  role: "view",
  summary: "List the profile specifications",
  input: {},
  output: z.array(specification),
  commands: [{
    name: "listprofilespecs",
    show: (specs) => specs.map((spec) => `ProfileSpecification[${shortForm(spec)}]`).join("\n"),
  }],
  run: (_, call) => call.namespace.catalogue.specs.list().map(specificationOf),
});

export const listProfileTables = defineOperation({
  route: "GET /profile-tables",
  role: "view",
  summary: "List the profile tables",
  input: {},
  output: z.array(summary),
  commands: [{ name: "listprofiletables", show: (tables) => tables.map(({ name }) => name).join("\n") }],
  run: (_, call) =>
    [...call.namespace.platform.profiles.tables.keys()].sort().map((name) => summaryOf(tableIn(call, name))),
});

export const getProfileTable = defineOperation({
  route: "GET /profile-tables/{table}",
  role: "view",
  summary: "Show a profile table's size, attributes and queries, and how far an import has come",
  input: { table },
  output: summary,
  commands: [{
    name: "describeprofiletable",
    args: ["table"],
    show: ({ name, spec, profiles, importing }) => ({
      parts: [
        {
          record: {
            table: name,
            specification: shortForm(spec),
            profiles,
            queries: spec.queries,
            ...importing !== null && { importing: `${importing} records read` },
          },
        },
        Object.entries(spec.attributes).map(([attribute, { type, item, choices, nullable, secret, description }]) => ({
          attribute,
          type: `${nullable ? "optional " : ""}${
            item ? `list of ${item.type}` : choices ? formatValue(choices) : type
          }`,
          notes: [
            spec.unique.includes(attribute) ? "unique" : spec.indexes.includes(attribute) && "indexed",
            secret && "secret",
          ].filter(Boolean),
          description,
        })),
      ],
    }),
  }],
  run: ({ table }, call) => summaryOf(tableIn(call, table)),
});

// These three take their turn among the changes to the desired state, so that no service is activated and no
// specification is uninstalled between the check and the change.

export const createProfileTable = defineOperation({
  route: "POST /profile-tables",
  role: "operate",
  summary: "Create a profile table",
  input: { spec: componentOf("The profile specification"), table },
  output: summary,
  commands: [{
    name: "createprofiletable",
    args: ["spec", "table"],
    show: ({ name }) => `Created profile table ${name}`,
  }],
  async run({ spec, table }, call) {
    const { catalogue, platform } = call.namespace;
    await call.change(() =>
      platform.profiles.createTable(catalogue.specs.named(spec) as unknown as ProfileSpec, table)
    );
    return summaryOf(tableIn(call, table));
  },
});

export const renameProfileTable = defineOperation({
  route: "POST /profile-tables/{table}/rename",
  role: "operate",
  summary: "Rename a profile table that no active service uses",
  input: { table, newName: nameOf("Its new name") },
  output: summary,
  commands: [{
    name: "renameprofiletable",
    args: ["table", "newName"],
    show: ({ name }, { table }) => `Renamed profile table ${table} to ${name}`,
  }],
  async run({ table, newName }, call) {
    await call.change(async () => {
      await checkUnused(call, `Cannot rename profile table ${table}`, table);
      await call.namespace.platform.profiles.renameTable(table, newName);
    });
    return summaryOf(tableIn(call, newName));
  },
});

export const removeProfileTable = defineOperation({
  route: "DELETE /profile-tables/{table}",
  role: "operate",
  summary: "Remove a profile table that no active service uses, with all its profiles",
  input: { table },
  output: done,
  commands: [{ name: "removeprofiletable", args: ["table"], show: (_, { table }) => `Removed profile table ${table}` }],
  async run({ table }, call) {
    await call.change(async () => {
      await checkUnused(call, `Cannot remove profile table ${table}`, table);
      await call.namespace.platform.profiles.removeTable(table);
    });
    return {};
  },
});
