import { checkValues } from "../../actors/definitions/field.ts";
import type { Profile, ProfileSpec } from "../../actors/definitions/profile_spec.ts";
import { CeratopsError } from "../../actors/errors.ts";
import { inContext } from "../../actors/lifecycle/in_context.ts";
import { DEFAULT_PROFILE, type ProfileValues } from "./profile_store.ts";

/** Characters in the name of a table or a profile. */
const LONGEST_NAME = 255;

/** A profile of any specification. */
export type Row = Profile<ProfileValues>;

/** A profile before and after a change. Null stands for none. */
export type RowChange = readonly [before: Row | null, after: Row | null];

/** The items of a list, or a single value as one item. */
export function itemsOf(value: unknown): readonly unknown[] {
  return Array.isArray(value) ? value : [value];
}

/** Makes a row of checked values. */
export function rowOf(profileName: string, values: ProfileValues): Row {
  return Object.freeze({ ...values, profileName });
}

/** Makes a row of what a store has. It throws if that does not fit the specification. */
export function storedRow(
  table: { readonly name: string; readonly spec: ProfileSpec<ProfileValues> },
  name: string,
  values: ProfileValues,
): Row {
  const action = `Cannot load profile ${JSON.stringify(name)} of ${table.name}`;
  return rowOf(name, checkValues(action, table.spec.attributes, values));
}

/** A row's attributes, without its name. */
export function valuesOf({ profileName: _, ...values }: Row): ProfileValues {
  return values;
}

export function checkName(action: string, name: string): void {
  if (
    typeof name !== "string" || name === "" || name.length > LONGEST_NAME || !name.isWellFormed() ||
    /\p{Cc}/u.test(name)
  ) {
    throw new CeratopsError(
      "invalid",
      `${action}: a name has 1 to ${LONGEST_NAME} characters, and no control character`,
    );
  }
  // No URL could reach it.
  if (name === "." || name === "..") throw new CeratopsError("invalid", `${action}: a name cannot be "." or ".."`);
}

/** The row that a write keeps: the given values over `base`, as the specification stores and, if asked, verifies it. */
export function writtenRow(
  action: string,
  spec: ProfileSpec<ProfileValues>,
  name: string,
  { values, base, verify }: { values: ProfileValues; base: ProfileValues | undefined; verify: boolean },
): Row {
  const given = checkValues(action, spec.attributes, values, base);
  const row = rowOf(name, checkValues(action, spec.attributes, inContext(action, () => spec.store(given, name))));
  if (verify && name !== DEFAULT_PROFILE) inContext(action, () => spec.verify(row));
  return row;
}
