// What a stored session is found by. These are part of the stored format.

import { type ConvergenceName, isPortable } from "../routing/convergence_name.ts";

/** Any node may want an activity name or a convergence name, so one is reserved before it is used. */
export function isContested(key: string): boolean {
  return key[0] === "n" || key[0] === "c";
}

export function nameKey(name: string): string {
  return `n${name}`;
}

/** Null for a name that only this node can come to. */
export function rootKey(service: string, name: ConvergenceName): string | null {
  return isPortable(name) ? `c${service.length}:${service}${name}` : null;
}

export function handleKey(entity: string, handle: string): string {
  return `h${entity.length}:${entity}${handle}`;
}

export function refKey(ref: string): string {
  return `r${ref}`;
}
