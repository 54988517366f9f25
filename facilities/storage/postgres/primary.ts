import { CeratopsError, messageOf } from "../../../actors/errors.ts";
import { type Endpoint, labelOf } from "../server_url.ts";
import type { Address } from "./address.ts";
import { Connection, type Purpose } from "./connection.ts";
import { TlsFailure } from "./dialling.ts";

/** Milliseconds until a host that refused is asked again, while another is silent. */
const ASK_AGAIN = 150;

/** What to do about the refusals that waiting does not cure, by SQLSTATE. */
const ADVICE: Readonly<Record<string, string>> = {
  "28P01": "Check the user and the password in the URL",
  "28000": "Check the user and sslmode in the URL, and the server's pg_hba.conf",
  "3D000": "Create it, or correct its name in the URL",
  "42501": "Grant the user CONNECT on the database",
};

/**
 * Connects to whichever host is the primary. All are asked at once, so that a silent one delays nothing. It rejects when
 * all have refused, or when `signal` aborts.
 */
export function connectToPrimary(address: Address, purpose: Purpose, signal: AbortSignal): Promise<Connection> {
  const { promise, resolve, reject } = Promise.withResolvers<Connection>();
  const refusals = new Map<Endpoint, unknown>();
  const opening = new Set<Connection>();
  const timers: ReturnType<typeof setTimeout>[] = [];
  let settled = false;

  const settle = (winner?: Connection): void => {
    if (settled) return;
    settled = true;
    signal.removeEventListener("abort", giveUp);
    timers.forEach(clearTimeout);
    const losers = [...opening].filter((each) => each !== winner);
    for (const each of losers) each.end(new Error("it is not needed"));
    if (winner !== undefined) return resolve(winner);
    const failure = failureOf(address.endpoints, refusals);
    void Promise.all(losers.map(({ ended }) => ended)).then(() => reject(failure));
  };
  const giveUp = (): void => settle();
  const ask = (endpoint: Endpoint): void => {
    const connection = new Connection(address, endpoint, purpose);
    opening.add(connection);
    connection.open().then(() => settle(connection), (error: unknown) => {
      if (settled) return;
      refusals.set(endpoint, error);
      if (refusals.size === address.endpoints.length) giveUp();
      else timers.push(setTimeout(() => ask(endpoint), ASK_AGAIN));
    });
  };

  signal.addEventListener("abort", giveUp);
  if (signal.aborted) giveUp();
  else address.endpoints.forEach(ask);
  return promise;
}

function failureOf(endpoints: readonly Endpoint[], refusals: ReadonlyMap<Endpoint, unknown>): CeratopsError {
  let lasting = false;
  const reasons = endpoints.map((endpoint) => {
    if (!refusals.has(endpoint)) return `${labelOf(endpoint)}: there is no answer`;
    const error = refusals.get(endpoint);
    const { code = "" } = error as { code?: string };
    lasting ||= code in ADVICE || error instanceof TlsFailure;
    const reason = code === "ECONNREFUSED" ? "nothing listens there" : messageOf(error) || code;
    return `${labelOf(endpoint)}: ${reason}${code in ADVICE ? `. ${ADVICE[code]}` : ""}`;
  });
  const message = `Cannot connect to PostgreSQL at ${reasons.join("; nor at ")}`;
  return new CeratopsError(lasting ? "invalid" : "overloaded", message);
}
