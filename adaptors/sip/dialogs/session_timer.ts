import type { AdaptorTimer } from "../../../actors/definitions/adaptor.ts";
import { type Answer, headersOnly } from "../message/content.ts";
import type { HeaderList } from "../message/header_list.ts";
import type { Message } from "../message/message.ts";
import { parameterOf, parseCount, splitValue } from "../message/syntax.ts";
import type { Dialog } from "./dialog.ts";
import { sameSession } from "./offer_answer.ts";

/** No interval is taken to be longer, in seconds. */
const LONGEST = 7 * 86_400;
/** RFC 4028 §4: nor shorter. */
const SHORTEST = 90;

function secondsIn(message: Message, key: string): number | null {
  const seconds = parseCount(splitValue(message.fields.get(key)).value);
  return seconds === null ? null : Math.min(seconds, LONGEST);
}

/** The seconds for which a 2xx lets a session live with no refresh, or null if it sets no limit. */
export function sessionInterval(response: Message): number | null {
  const seconds = response.fields.has("session-expires") ? secondsIn(response, "session-expires") : null;
  return seconds === null ? null : Math.max(seconds, SHORTEST);
}

function refresherIn(message: Message): string | null {
  return parameterOf(splitValue(message.fields.get("session-expires")).parameters, "refresher")?.toLowerCase() ?? null;
}

function supportsTimer({ fields }: Message): boolean {
  return fields.lists("supported", "timer") || fields.lists("require", "timer");
}

/** RFC 4028: keeps a session alive by refreshes, and ends one whose peer has gone silent. */
export class SessionTimer {
  /** When the current interval began. */
  refreshedAt = 0;
  /** The least interval that a 422 has asked of us. */
  #floor = 0;
  #refresh: AdaptorTimer | null = null;
  #expiry: AdaptorTimer | null = null;

  constructor(private readonly dialog: Dialog) {}

  /** §9: the 422 for a request whose interval is too short, or null. */
  refusal(request: Message): Answer | null {
    const { MinSE } = this.dialog.stack.config.properties;
    const tooShort = (secondsIn(request, "session-expires") ?? Infinity) < MinSE && supportsTimer(request);
    return tooShort ? { status: 422, payload: headersOnly({ "Min-SE": MinSE }) } : null;
  }

  /** §7.1: adds our wishes to an INVITE or an UPDATE. */
  offer(fields: HeaderList): void {
    const { timer } = this.dialog.state;
    const { SessionExpires, MinSE } = this.dialog.stack.config.properties;
    const interval = Math.max(timer?.interval ?? SessionExpires, this.#floor);
    if (!fields.lists("supported", "timer")) fields.append("Supported", "timer");
    if (interval === 0 || (fields.has("session-expires") && this.#floor === 0)) return;
    const refresher = timer === null ? "" : `;refresher=${timer.refresher === "local" ? "uac" : "uas"}`;
    fields.set("Session-Expires", `${interval}${refresher}`);
    if (Math.max(this.#floor, MinSE) > SHORTEST) {
      fields.set("Min-SE", String(Math.min(Math.max(this.#floor, MinSE), interval)));
    }
  }

  /** §7.3: takes note of a 422, and returns whether trying again can help. */
  raise(response: Message): boolean {
    const floor = secondsIn(response, "min-se") ?? 0;
    if (floor <= this.#floor) return false;
    this.#floor = floor;
    return true;
  }

  /** §7.2: the peer's 2xx says whether there is a timer, and who refreshes. */
  accepted(response: Message): void {
    const interval = secondsIn(response, "session-expires");
    this.#run(
      interval === null ? null : Math.max(interval, SHORTEST),
      refresherIn(response) === "uas" ? "remote" : "local",
    );
  }

  /** §9: settles the timer in our 2xx. A peer that shows no sign of knowing timers gets none. */
  answer(request: Message, fields: HeaderList): void {
    const { SessionExpires, MinSE } = this.dialog.stack.config.properties;
    const supported = supportsTimer(request);
    const ours = supported && SessionExpires > 0 ? Math.max(SessionExpires, secondsIn(request, "min-se") ?? 0) : null;
    const asked = secondsIn(request, "session-expires") ?? ours;
    if (asked === null) return this.#run(null, "local");
    const interval = Math.max(asked, MinSE);
    const refresher = supported && refresherIn(request) !== "uas" ? "uac" : "uas";
    fields.set("Session-Expires", `${interval};refresher=${refresher}`);
    if (supported) fields.append("Require", "timer");
    this.#run(interval, refresher === "uas" ? "local" : "remote");
  }

  /** Carries on an interval that began at another node. */
  resume(refreshedAt: number): void {
    this.refreshedAt = refreshedAt;
    this.#start(this.dialog.stack.context.now());
  }

  stop(): void {
    this.#refresh?.stop();
    this.#expiry?.stop();
  }

  #run(interval: number | null, refresher: "local" | "remote"): void {
    const { state, stack: { context } } = this.dialog;
    this.stop();
    state.timer = interval === null ? null : { interval, refresher };
    if (interval !== null) this.#start(this.refreshedAt = context.now());
  }

  #start(now: number): void {
    const { dialog } = this;
    const { state, stack: { context } } = dialog;
    if (state.timer === null || state.session !== "confirmed") return;
    const { interval, refresher } = state.timer;
    const left = (seconds: number): number => Math.max(0, seconds * 1000 - (now - this.refreshedAt));
    // §10: the BYE goes a little before the end, while a NAT on the way still lets it through.
    (this.#expiry ??= context.createTimer(() => dialog.hangUp("expired"))).start(
      left(interval - Math.min(32, interval / 3)),
    );
    if (refresher === "remote") return;
    this.#refresh ??= context.createTimer(() => {
      if (state.peerAllowsUpdate) dialog.sendQuietly("UPDATE", null);
      else dialog.sendQuietly("INVITE", sameSession(state));
    });
    // A refresh that the node before had begun is under way again.
    const begun = left(interval / 2) === 0 &&
      dialog.requests.values().some(({ method }) => method === "INVITE" || method === "UPDATE");
    if (!begun) this.#refresh.start(left(interval / 2));
  }
}
