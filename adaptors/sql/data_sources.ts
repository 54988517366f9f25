import type { Invocation } from "ceratops";
import type { Use } from "../../actors/definitions/use.ts";
import { CeratopsError } from "../../actors/errors.ts";
import type { SqlDataSource } from "./api.ts";
import { SqlError } from "./error.ts";

/** The providers of a runtime's active SQL entities, by name. */
export class ActiveSources extends Map<string, (invocation: Invocation) => SqlDataSource> {}

/**
 * For `uses`, in place of a link: a function that finds a data source by the name of its entity, for a name that comes
 * from a setting. It throws an `SqlError` if no such entity is active.
 */
export function dataSources(): Use<(entity: string) => SqlDataSource> {
  return {
    resolve(site) {
      const active = site.shared(ActiveSources);
      return ({ caller }) => (entity) => {
        if (caller === null) {
          throw new CeratopsError("conflict", `Cannot use "${site.name}" here: it needs an SBB entity's transaction`);
        }
        const provider = active.get(entity);
        if (provider !== undefined) return provider(caller);
        throw new SqlError("unavailable", `No SQL adaptor entity named ${JSON.stringify(entity)} is active`);
      };
    },
  };
}
