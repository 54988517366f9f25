import { type AdaptorContext, type AdaptorDefinition, defineAdaptor } from "../../actors/definitions/adaptor.ts";
import { type Address, splitAddress } from "../../actors/definitions/address.ts";
import { bundledId } from "../../actors/definitions/component_id.ts";
import { field, type ValuesOf } from "../../actors/definitions/field.ts";
import { CeratopsError } from "../../actors/errors.ts";
import { type CallObserver, type CallTap, parseUri, sipTaps, type SipUri, type TappedCall } from "../sip/mod.ts";
import { CallControl, type CallProvider, type FailureCause } from "./api.ts";
import { Call } from "./events.ts";
import { Exchange, EXCHANGE_PROPERTIES } from "./exchange.ts";

const PROPERTIES = {
  ...EXCHANGE_PROPERTIES,
  SipEntity: field.string({ default: "sip", description: "The SIP adaptor entity whose calls are offered" }),
};

type Properties = ValuesOf<typeof PROPERTIES>;

/** The first status of each cause is the one that a release sends. */
const STATUSES: Readonly<Record<FailureCause, readonly number[]>> = {
  "busy": [486, 600],
  "no-answer": [408],
  "not-found": [404, 410, 484, 604],
  "unavailable": [480],
  "rejected": [403, 401, 407, 603],
  "cancelled": [487],
  "error": [500],
};

function causeOf(status: number): FailureCause {
  return (Object.keys(STATUSES) as FailureCause[]).find((cause) => STATUSES[cause].includes(status)) ?? "error";
}

const NUMBER = /^\+?[\d*#]+$/;

/**
 * One address for all the ways to write a party, so that none of them slips past a profile. A user of digits is a number,
 * unless it lives in another domain.
 */
function addressOf(uri: SipUri, ours: boolean): Address {
  const number = uri.parameter("user") === "phone" ? uri.user.replace(/[-.()]/g, "") : uri.user;
  if (NUMBER.test(number) && (ours || !uri.isSip)) return `E.164:${number}`;
  if (!uri.isSip) return `URI:${uri}`;
  const host = uri.host.includes(":") ? `[${uri.host}]` : uri.host;
  const site = ours ? `sip:${host}` : `${uri.scheme}:${host}${uri.port === null ? "" : `:${uri.port}`}`;
  return `SIP:${parseUri(site)!.withUser(uri.user)}`;
}

/** A number is a user of the domain that was called. */
function uriOf(address: Address, dialled: SipUri): SipUri | null {
  const { plan, value } = splitAddress(address);
  if (plan === "SIP" || plan === "URI") return parseUri(value);
  if ((plan !== "E.164" && plan !== "E.164-Mobile") || !NUMBER.test(value)) return null;
  return dialled.isSip ? dialled.withUser(value) : parseUri(`tel:${value}`);
}

class SipExchange extends Exchange<Properties> {
  #taps: Map<string, CallTap> | null = null;

  constructor(protected override readonly context: AdaptorContext<unknown, { readonly taps: Map<string, CallTap> }>) {
    super(context);
  }

  activate(): void {
    const { taps } = this.context.uses;
    const { SipEntity } = this.properties;
    if (taps.has(SipEntity)) {
      throw new CeratopsError("conflict", `Another entity controls the calls of ${SipEntity} already`);
    }
    this.#taps = taps.set(SipEntity, (tapped) => this.#tap(tapped));
  }

  stopping(): void {
    this.#taps?.delete(this.properties.SipEntity);
    this.#taps = null;
  }

  deactivate(): void {
    this.stopping();
  }

  #tap(tapped: TappedCall): CallObserver | null {
    const { context } = this;
    const wanted = Object.values(Call).some((type) => context.startsServices(type));
    if (!wanted || context.refusal({ continuation: true }) !== null) return null;
    const { message, target, local } = tapped.request;
    const call = this.offer(addressOf(message.from.uri, true), addressOf(target, local), {
      reaches: (address) => uriOf(address, target) !== null,
      proceed: (to) => tapped.proceed(to === null ? undefined : uriOf(to, target)!),
      release: (cause) => tapped.release(STATUSES[cause][0]),
      forget: () => tapped.forget(),
    });
    return {
      alerting: () => call.alerting(),
      answered: () => call.answered(),
      failed: (status) => call.failed(causeOf(status)),
      ended: () => call.ended(),
      left: () => call.left(),
    };
  }
}

/**
 * Call control over SIP. Each new INVITE is offered before any SIP service sees it, and is then carried by whichever of
 * them takes it. While no service starts on a call's events, it costs nothing.
 */
export const SipCallControl: AdaptorDefinition<CallProvider, Properties> = defineAdaptor({
  id: bundledId("SipCallControl"),
  type: CallControl,
  properties: PROPERTIES,
  uses: { taps: sipTaps() },
  events: Object.values(Call),
  create: (context) => new SipExchange(context),
});
