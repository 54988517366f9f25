import { checkValues, field, type ValuesOf } from "../../../actors/definitions/field.ts";
import { CeratopsError, messageOf } from "../../../actors/errors.ts";
import type { ProfileTable } from "../../../facilities/profiles/table_view.ts";
import { Layout } from "./layout.ts";
import { type PoolAttributes, refuse } from "./pool.ts";
import { type ConfigAttributes, CorrelationConfigSpec } from "./specs.ts";

const name = (description: string) => field.string({ default: "", description });

export const PROPERTIES = {
  ConfigProfileTable: name("The table that has ConfigProfile. With none, the defaults hold"),
  ConfigProfile: name("The profile that configures this entity"),
  CorrelationIdPoolProfileTable: name("The table of pools"),
  CorrelationIdPoolTable: name("Another name for CorrelationIdPoolProfileTable"),
};

export type CorrelationProperties = ValuesOf<typeof PROPERTIES>;

/** What an entity's profiles say. */
export interface Settings {
  readonly config: ConfigAttributes;
  readonly layout: Layout;
}

export interface Tables {
  configs(name: string): ProfileTable<ConfigAttributes>;
  pools(name: string): ProfileTable<PoolAttributes>;
}

/** A table or a profile that the properties name cannot be read. */
export class UnreadableProfile extends CeratopsError {
  constructor(message: string) {
    super("not-found", message);
  }
}

/** The defaults, and no pool. */
export function emptySettings(): Settings {
  const config = checkValues("The defaults", CorrelationConfigSpec.attributes, {}) as ConfigAttributes;
  return { config, layout: new Layout([]) };
}

export function checkProperties(properties: CorrelationProperties): void {
  const names = new Set([properties.CorrelationIdPoolProfileTable, properties.CorrelationIdPoolTable]);
  names.delete("");
  if (names.size === 0) refuse("Name the table of pools in CorrelationIdPoolProfileTable");
  if (names.size > 1) refuse("CorrelationIdPoolProfileTable and CorrelationIdPoolTable differ. Set only one");
  if ((properties.ConfigProfileTable === "") === (properties.ConfigProfile === "")) return;
  refuse("Set both ConfigProfileTable and ConfigProfile, or neither");
}

export function readSettings(properties: CorrelationProperties, tables: Tables): Settings {
  const config = readConfig(properties, tables);
  const table = properties.CorrelationIdPoolProfileTable || properties.CorrelationIdPoolTable;
  const pools = open("pools", table, tables.pools).list();
  if (pools.length === 0) refuse(`Profile table ${table} has no pool. Create one with: createprofile ${table} <pool>`);
  return { config, layout: new Layout(pools) };
}

function readConfig({ ConfigProfileTable: table, ConfigProfile: name }: CorrelationProperties, tables: Tables) {
  const config = table === "" ? emptySettings().config : open("configuration", table, tables.configs).get(name);
  if (config !== null) return config;
  throw new UnreadableProfile(
    `The configuration profile ${JSON.stringify(name)} does not exist. Create it with: createprofile ${table} ${name}`,
  );
}

function open<T>(what: string, name: string, find: (name: string) => T): T {
  try {
    return find(name);
  } catch (error) {
    throw new UnreadableProfile(`The ${what} cannot be read: ${messageOf(error)}`);
  }
}

/** What a reload would change, a line for each thing. */
export function pendingChanges(used: Settings, read: () => Settings): string[] {
  const differences = (subject: string, before: object, after: object): string[] =>
    Object.entries(after)
      .filter(([key, value]) =>
        key !== "profileName" && JSON.stringify(value) !== JSON.stringify(Reflect.get(before, key))
      )
      .map(([key]) => `${subject}${key} changed`);
  try {
    const { config, layout } = read();
    const left = new Map(used.layout.pools.map((pool) => [pool.profileName, pool]));
    const changed = layout.pools.flatMap((pool) => {
      const before = left.get(pool.profileName);
      left.delete(pool.profileName);
      return before === undefined ? [`${pool.profileName}: added`] : differences(`${pool.profileName}: `, before, pool);
    });
    return [...differences("", used.config, config), ...changed, ...left.keys().map((pool) => `${pool}: removed`)];
  } catch (error) {
    return [`A reload would fail: ${messageOf(error)}`];
  }
}
