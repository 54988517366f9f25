import { ConnectorError } from "./connector_error.ts";
import type { Timing } from "./timing.ts";

/** Milliseconds for which a node that did not answer is tried last. */
const SHUNNED_FOR = 30_000;
/** Milliseconds for which a node is kept once answers no longer list it. One that has just started knows few others. */
const KEPT_FOR = 60_000;
const MOST_LEARNED = 1000;
const LOOPBACK = /^https?:\/\/(?:localhost|127\.[\d.]+|\[::1\])(?:[:/]|$)/;

/** A URL with no slash at its end, or null if the text is neither an HTTP URL nor `host:port`. */
export function baseUrl(text: string): string | null {
  const url = URL.parse(text.includes("://") ? text : `http://${text}`);
  if (url === null || !/^https?:$/.test(url.protocol) || url.username + url.password + url.search + url.hash !== "") {
    return null;
  }
  return url.origin + url.pathname.replace(/\/+$/, "");
}

/** The nodes that a client was given and those that it has learned of, and which to try next. */
export class NodeList {
  readonly #given: readonly string[];
  /** When each was last listed. */
  readonly #learned = new Map<string, number>();
  /** Until when each is tried last. */
  readonly #shunned = new Map<string, number>();
  readonly #timing: Timing;
  #turn: number;

  constructor(urls: string | readonly string[], timing: Timing) {
    this.#given = [urls ?? []].flat().flatMap((text) => String(text).split(/[\s,]+/)).filter((text) => text !== "")
      .map((text, index) => baseUrl(text) ?? refuse(`entry ${index + 1} of urls is not one`));
    if (this.#given.length === 0) refuse("urls is empty");
    this.#timing = timing;
    this.#turn = Math.floor(timing.random() * MOST_LEARNED);
  }

  get all(): string[] {
    return [...new Set([...this.#given, ...this.#learned.keys()])];
  }

  /** Every node, in the order to try. With no favourite, calls take turns at the first place. */
  inOrder(favourite: string | null): string[] {
    const now = this.#timing.now();
    const { all } = this;
    const shunned = all.filter((url) => (this.#shunned.get(url) ?? now) > now);
    const sound = all.filter((url) => !shunned.includes(url));
    const first = favourite !== null && sound.includes(favourite)
      ? sound.indexOf(favourite)
      : this.#turn++ % (sound.length || 1);
    return [...sound.slice(first), ...sound.slice(0, first), ...shunned];
  }

  failed(url: string): void {
    this.#shunned.set(url, this.#timing.now() + SHUNNED_FOR);
  }

  answered(url: string): void {
    this.#shunned.delete(url);
  }

  learn(listed: readonly string[], from: string): void {
    const now = this.#timing.now();
    for (const text of listed) {
      const url = baseUrl(text);
      // The token must not leave TLS, nor go to this machine because a distant node listens on its own loopback.
      if (url === null || (from.startsWith("https:") && !url.startsWith("https:"))) continue;
      if (LOOPBACK.test(url) && !LOOPBACK.test(from)) continue;
      if (this.#learned.has(url) || this.#learned.size < MOST_LEARNED) this.#learned.set(url, now);
    }
    for (const [url, listedAt] of this.#learned) if (now - listedAt > KEPT_FOR) this.#learned.delete(url);
    for (const [url, until] of this.#shunned) if (until <= now) this.#shunned.delete(url);
  }
}

function refuse(cause: string): never {
  const rule = "give URLs such as https://host:1299, with no password or query";
  throw new ConnectorError("invalid", `Cannot create a connector: ${rule}, but ${cause}`);
}
