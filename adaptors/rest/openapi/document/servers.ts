import type { Place } from "./place.ts";

export interface Server {
  /** Undefined if the document gives only a path. */
  readonly url: string | undefined;
  readonly basePath: string;
}

/** The first server of the first list that has any. */
export function serverOf(lists: readonly Place[]): Server {
  const places = lists.map((list) => list.items()).find((items) => items.length > 0) ?? [];
  const servers = places.map(read);
  const other = servers.findIndex(({ basePath }) => basePath !== servers[0].basePath);
  places[other]?.note(`the base path is the first server's, ${servers[0].basePath || "/"}`);
  return servers[0] ?? { url: undefined, basePath: "" };
}

function read(server: Place): Server {
  const place = server.only("url description variables").at("url");
  const text = place.text().replace(/\{([^{}]*)\}/g, (_, name: string) => {
    const fallback = server.at("variables").at(name).at("default");
    return typeof fallback.value === "number" ? String(fallback.value) : fallback.text();
  }).trim();
  const isPath = /^(?:$|[./])/.test(text);
  const url = isPath ? URL.parse(text, "http://localhost") : URL.parse(text);
  if (url === null || !/^https?:$/.test(url.protocol) || url.search + url.hash + url.username !== "") {
    return place.refuse(`${JSON.stringify(text)} is not supported. Give a path, or a plain http or https URL`);
  }
  const basePath = url.pathname.replace(/\/+$/, "");
  return { url: isPath ? undefined : url.origin + basePath, basePath };
}
