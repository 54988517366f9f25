import type { ComponentId, ServiceNotice } from "ceratops";
import { keyOf } from "../../../actors/definitions/component_id.ts";
import type { Operation } from "../operation.ts";
import type { PathTemplate, Segment } from "../path_template.ts";

/** An event to fire for a request. */
export interface Offer {
  readonly operation: Operation;
  /** The only service that may get it, if others check the same event in another way. */
  readonly options: { readonly service: ComponentId } | undefined;
}

/** The paths that differ only in the names of their parameters. A method that only stopping services have is empty. */
interface Resource {
  readonly segments: readonly Segment[];
  readonly methods: Map<string, Offer[]>;
}

/** What a request is for: its offers with the values of the parameters, or the methods that its path does have. */
export type Match =
  | { readonly offers: readonly Offer[]; readonly values: readonly string[] }
  | { readonly offers: null; readonly allowed: readonly string[] };

interface Handled {
  readonly service: ComponentId;
  readonly active: boolean;
  readonly operation: Operation;
}

/** The operations that the services which link to an entity handle. */
export class RouteTable {
  readonly #services = new Map<string, readonly Handled[]>();
  /** By their number of segments, the most specific first. */
  #resources = new Map<number, Resource[]>();

  get templates(): PathTemplate[] {
    return this.#handled().map(({ operation }) => operation["~wire"].served);
  }

  /** Such as `POST /counters/{name}`. */
  list(): string[] {
    const lines = this.#handled().map(({ operation }) => `${operation.method} ${operation["~wire"].served.text}`);
    return [...new Set(lines)].sort();
  }

  update({ service, state, events }: ServiceNotice): void {
    const operations = events.filter((type) => "~wire" in type) as Operation[];
    const handled = operations.map((operation) => ({ service, active: state === "active", operation }));
    if (state === "inactive") this.#services.delete(keyOf(service));
    else this.#services.set(keyOf(service), handled);
    const shapes = Map.groupBy(
      this.#handled(),
      ({ operation }) => JSON.stringify(operation["~wire"].served.segments.map(({ texts }) => texts)),
    );
    const resources = [...shapes.values()].map(resourceOf).sort((a, b) => bySpecificity(a.segments, b.segments));
    this.#resources = Map.groupBy(resources, ({ segments }) => segments.length);
  }

  /** The parts are the path's segments, decoded. */
  match(method: string, parts: readonly string[]): Match {
    let allowed: string[] = [];
    for (const { segments, methods } of this.#resources.get(parts.length) ?? []) {
      const values = valuesIn(segments, parts);
      if (values === null) continue;
      const offers = methods.get(method) ?? (method === "HEAD" ? methods.get("GET") : undefined);
      if (offers !== undefined) return { offers, values };
      allowed = [...allowed, ...methods.keys(), ...methods.has("GET") ? ["HEAD"] : []];
    }
    return { offers: null, allowed: [...new Set(allowed)].sort() };
  }

  /** In the order of the services' keys, which is the same on every node. */
  #handled(): Handled[] {
    return [...this.#services].sort(([a], [b]) => a < b ? -1 : 1).flatMap(([, handled]) => handled);
  }
}

function resourceOf(handled: readonly Handled[]): Resource {
  const methods = new Map<string, Offer[]>();
  for (const [method, all] of Map.groupBy(handled, ({ operation }) => operation.method)) {
    const events = Map.groupBy(all.filter(({ active }) => active), ({ operation }) => operation.key);
    methods.set(method, [...events.values()].flatMap(offersOf));
  }
  return { segments: handled[0].operation["~wire"].served.segments, methods };
}

function offersOf(handled: readonly Handled[]): Offer[] {
  const [{ operation: first }] = handled;
  const alike = handled.every(({ operation }) => operation["~wire"].check === first["~wire"].check);
  if (alike) return [{ operation: first, options: undefined }];
  return handled.map(({ operation, service }) => ({ operation, options: { service } }));
}

/** From the left: plain text comes before text with a parameter, and more text before less. */
function bySpecificity(one: readonly Segment[], other: readonly Segment[]): number {
  const rank = ({ texts, names }: Segment) => names.length === 0 ? Number.MAX_SAFE_INTEGER : texts.join("").length;
  if (one.length !== other.length) return one.length - other.length;
  return one.map((segment, index) => rank(other[index]) - rank(segment)).find((order) => order !== 0) ?? 0;
}

/** A parameter takes at least one character, and as few as it can. */
function valuesIn(segments: readonly Segment[], parts: readonly string[]): string[] | null {
  const values: string[] = [];
  for (let index = 0; index < segments.length; index++) {
    const { texts } = segments[index];
    const part = parts[index];
    const last = texts.length - 1;
    if (last === 0 ? part !== texts[0] : !part.startsWith(texts[0]) || !part.endsWith(texts[last])) return null;
    for (let next = 1, at = texts[0].length; next <= last; next++) {
      const end = next === last ? part.length - texts[last].length : part.indexOf(texts[next], at + 1);
      if (end <= at) return null;
      values.push(part.slice(at, end));
      at = end + texts[next].length;
    }
  }
  return values;
}
