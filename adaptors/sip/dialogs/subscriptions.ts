import type { AdaptorTimer } from "../../../actors/definitions/adaptor.ts";
import type { Message, RequestMessage } from "../message/message.ts";
import { parameterOf, parseCount, splitValue } from "../message/syntax.ts";
import type { Dialog } from "./dialog.ts";
import type { Subscription } from "./dialog_state.ts";

/** Seconds that a subscription is taken to last until a message says otherwise. */
const ASSUMED = { refer: 180, other: 3600 };
const LONGEST = 30 * 86_400;
/** Subscriptions in one dialog. */
const MOST = 64;

/** RFC 6665 and RFC 3515: the subscriptions that keep a dialog alive. Services send the NOTIFYs; this only keeps count. */
export class Subscriptions {
  #timer: AdaptorTimer | null = null;

  constructor(private readonly dialog: Dialog) {}

  #find(request: Message): Subscription | undefined {
    const { value, parameters } = splitValue(request.fields.get("event"));
    const [event, id] = request.method === "REFER"
      ? ["refer", String(request.sequence)]
      : [value, parameterOf(parameters, "id")];
    // RFC 3515 §2.4.6: the NOTIFYs of the first REFER may leave the id out.
    return this.dialog.state.subscriptions.find((each) =>
      each.event === event && (each.id === id || (id === null && event === "refer"))
    );
  }

  /** A request was sent or received. A subscription counts from here, since its NOTIFY may overtake the 2xx. */
  requested(request: RequestMessage, cause: Message | null): void {
    const { subscriptions } = this.dialog.state;
    const { method, fields } = request;
    if (method === "NOTIFY") {
      const { value, parameters } = splitValue(fields.get("subscription-state"));
      if (value === "terminated") return this.#remove(this.#find(request));
      return this.#grant(this.#find(request), parseCount(parameterOf(parameters, "expires")));
    }
    const subscribes = method === "SUBSCRIBE" || method === "REFER";
    if (!subscribes || this.#find(request) !== undefined || subscriptions.length === MOST) return;
    const { value, parameters } = splitValue(fields.get("event"));
    const named = method === "REFER"
      ? { event: "refer", id: String(request.sequence), alias: cause === null ? null : String(cause.sequence) }
      : { event: value, id: parameterOf(parameters, "id"), alias: null };
    const subscription = { ...named, granted: false, expiresAt: 0 };
    subscriptions.push(subscription);
    this.#extend(subscription, method === "REFER" ? ASSUMED.refer : parseCount(fields.get("expires")) ?? ASSUMED.other);
  }

  /** A request has its final response. `response` is null if there was none to read. */
  answered(request: RequestMessage, status: number, response: Message | null): void {
    const { method } = request;
    if (method !== "SUBSCRIBE" && method !== "REFER" && method !== "NOTIFY") return;
    const subscription = this.#find(request);
    if (status >= 300) {
      // RFC 6665 §4.1.2.2: after most failures of a refresh, the subscription lasts out its time.
      const refreshes = method === "NOTIFY" || (method === "SUBSCRIBE" && subscription?.granted);
      if (!refreshes || status === 481 || status === 408 || status === 489) {
        this.#remove(subscription);
      }
    } else if (method === "SUBSCRIBE") {
      this.#grant(subscription, parseCount(response?.fields.get("expires") ?? null));
    } else if (method === "REFER" && splitValue(response?.fields.get("refer-sub") ?? null).value === "false") {
      this.#remove(subscription);
    }
  }

  /** The id that the NOTIFY of a relayed REFER has on the leg that the REFER came from. Read it before `requested`. */
  aliasOf(notify: Message): string | null {
    const named = parameterOf(splitValue(notify.fields.get("event")).parameters, "id") !== null;
    return named ? this.#find(notify)?.alias ?? null : null;
  }

  stop(): void {
    this.#timer?.stop();
  }

  #grant(subscription: Subscription | undefined, seconds: number | null): void {
    if (subscription === undefined) return;
    subscription.granted = true;
    if (seconds !== null) this.#extend(subscription, seconds);
  }

  #extend(subscription: Subscription, seconds: number): void {
    const { context, config } = this.dialog.stack;
    // The margin lets the last NOTIFY through.
    subscription.expiresAt = context.now() + Math.min(seconds, LONGEST) * 1000 + 64 * config.t1;
    this.watch();
  }

  #remove(subscription: Subscription | undefined): void {
    const { state } = this.dialog;
    state.subscriptions = state.subscriptions.filter((each) => each !== subscription);
    this.watch();
  }

  /** Sets the timer for the first that expires. */
  watch(): void {
    const { state, stack: { context } } = this.dialog;
    if (state.subscriptions.length === 0 || this.dialog.closed) return this.stop();
    this.#timer ??= context.createTimer(() => {
      state.subscriptions = state.subscriptions.filter((each) => each.expiresAt > context.now());
      this.watch();
      this.dialog.closeIfDone();
    });
    this.#timer.start(Math.min(...state.subscriptions.map((each) => each.expiresAt)) - context.now());
  }
}
