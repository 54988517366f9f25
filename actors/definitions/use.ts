import { CeratopsError } from "../errors.ts";
import type { Transaction } from "../transactions/transaction.ts";
import type { AdaptorType, Invocation } from "./adaptor.ts";
import type { Component } from "./component_id.ts";
import type { ChildRelation, SbbEntity } from "./context.ts";
import type { Field } from "./field.ts";
import type { Source } from "./reporting.ts";
import type { SbbDefinition } from "./sbb.ts";

/** Who reads a dependency. A selector, and an adaptor outside `transact`, have no transaction. */
export interface Scope {
  readonly transaction: Transaction | null;
  readonly caller: Caller | null;
}

/** The entity that reads a dependency. */
export interface Caller extends Invocation {
  relation(name: string): ChildRelation<unknown>;
  parent(): SbbEntity;
}

/** Gives a dependency to one reader. */
export type Binder<T> = (scope: Scope) => T;

/** A class that the platform has one instance of. */
export type FacilityType<T> = abstract new (...args: never[]) => T;

/** Where a dependency is being resolved. Each method throws if it cannot be had, which stops the activation. */
export interface Site {
  readonly name: string;
  readonly source: Source;
  facility<T>(type: FacilityType<T>): T;
  shared<T extends object>(type: new () => T): T;
  link<P>(type: AdaptorType<P>, name: string): (invocation: Invocation) => P;
  setting<T>(field: Field<T>): () => T;
}

/** A dependency of a component. It is resolved and checked when the component is activated. */
export interface Use<T> {
  resolve(site: Site): Binder<T>;
  /** The SBB and default priority of a child relation. */
  readonly child?: { readonly sbb: SbbDefinition; readonly priority: number };
  /** The adaptor type and name of a link. */
  readonly link?: { readonly type: AdaptorType; readonly name: string };
  /** The specification and name of a profile table. */
  readonly table?: { readonly spec: Component; readonly name: string };
  /** The type of an environment entry. */
  readonly setting?: Field<unknown>;
}

/** Dependencies by name. */
export type Uses = Readonly<Record<string, Use<unknown>>>;

/** What a component's code sees of its dependencies. */
export type Resolved<U extends Uses> = { readonly [K in keyof U]: U[K] extends Use<infer T> ? T : never };

/** The name and the type of a setting, for the compiler alone. A union of them stands for all of a component's. */
export type SettingEntry = readonly [name: string, type: unknown];

/** A dependency that is a setting. */
export interface SettingUse<T> extends Use<T> {
  readonly setting: Field<T>;
}

/** A dependency that is a child relation, to an SBB with the settings `E`. */
export interface ChildUse<L, E extends SettingEntry> extends Use<ChildRelation<L>> {
  readonly child: { readonly sbb: SbbDefinition<L, E>; readonly priority: number };
}

/** The settings among some dependencies, with those of the children. */
export type SettingsIn<U extends Uses> = {
  [K in keyof U & string]: U[K] extends SettingUse<infer T> ? readonly [K, T]
    : U[K] extends ChildUse<unknown, infer E> ? E
    : never;
}[keyof U & string];

/** Values for any of the settings `E`. */
export type SettingValues<E extends SettingEntry> = [E] extends [never] ? Readonly<Record<string, never>>
  : { readonly [Entry in E as Entry[0]]?: Entry[1] };

function callerIn(scope: Scope, site: Site): Caller {
  if (scope.caller !== null) return scope.caller;
  throw new CeratopsError("conflict", `Cannot use "${site.name}" here: it needs an SBB entity and its transaction`);
}

/** Checks a priority. */
export function checkPriority(action: string, priority: number): number {
  if (Number.isInteger(priority) && priority >= -128 && priority <= 127) return priority;
  throw new CeratopsError("invalid", `${action}: a priority is a whole number from -128 to 127, not ${priority}`);
}

/** The adaptor entity that is bound to a link name. */
export function link<P>(type: AdaptorType<P>, name: string): Use<P> {
  return {
    link: { type, name },
    resolve(site: Site): Binder<P> {
      const provider = site.link(type, name);
      return (scope) => provider(callerIn(scope, site));
    },
  };
}

/** A relation to children of one SBB. */
export function child<L, E extends SettingEntry = SettingEntry>(
  sbb: SbbDefinition<L, E>,
  options: { priority?: number } = {},
): ChildUse<L, E> {
  return {
    child: { sbb, priority: checkPriority("Cannot define a child relation", options.priority ?? 0) },
    resolve: (site) => (scope) => callerIn(scope, site).relation(site.name) as ChildRelation<L>,
  };
}

/** The entity's parent, which has the local methods `L`. The compiler cannot check that, so one that it lacks throws. */
export function parent<L>(): Use<SbbEntity<L>> {
  return { resolve: (site) => (scope) => callerIn(scope, site).parent() as SbbEntity<L> };
}

/** An environment entry: a value that the operator can set for the service, under the name that it has in `uses`. */
export function setting<T>(field: Field<T>): SettingUse<T> {
  return { setting: field, resolve: (site) => site.setting(field) };
}

/** A profile table or `thisNode()` that is null for as long as it does not exist, and so stops no activation. */
export function optional<T>(use: Use<T>): Use<T | null> {
  if (use.link !== undefined) throw new CeratopsError("invalid", `Cannot make the link "${use.link.name}" optional`);
  return {
    ...use,
    resolve(site: Site): Binder<T | null> {
      const attempt = (): Binder<T> | null => {
        try {
          return use.resolve(site);
        } catch (error) {
          if (error instanceof CeratopsError && error.code === "not-found") return null;
          throw error;
        }
      };
      let bind = attempt();
      return (scope) => (bind ??= attempt())?.(scope) ?? null;
    },
  };
}

/** The runtime's one instance of a class, made when first needed. Adaptors meet through it, whichever restarts. */
export function shared<T extends object>(type: new () => T): Use<T> {
  return {
    resolve(site: Site): Binder<T> {
      const instance = site.shared(type);
      return () => instance;
    },
  };
}
