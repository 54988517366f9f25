import {
  defineProfileSpec,
  defineSbb,
  defineService,
  field,
  initial,
  on,
  type ProfileSpec,
  profileTable,
  type ServiceDefinition,
  type ValuesOf,
} from "ceratops";
import { parseUri, Sip } from "ceratops/sip";
import { id } from "./id.ts";
import { abandonRecord, noteProxiedEnd, noteProxiedOutcome, proxyingUses } from "./records/proxied.ts";
import { closeRecord, noRecord, openRecord } from "./records/recording.ts";
import { hunt, huntOn, newHunt, type Ring } from "./routing/hunt.ts";
import { locate } from "./routing/locating.ts";
import { addressesOf, authorize, refuseUnlocated, resolve, routingUses, validate } from "./routing/targets.ts";
import { checkAddressOfRecord } from "./subscribers.ts";

const attributes = {
  BackupAddresses: field.list(field.string(), { description: "The sip: or tel: URIs to try, in order" }),
  RingSeconds: field.integer({ default: 20, min: 1, max: 180, description: "How long each rings" }),
};

/** The name of the table of those who have the service. */
export const FMFM_SUBSCRIBERS = "FMFMSubscribers";

/** Where else to look for a user. The profile's name is `user@domain`. */
export const FollowMeSpec: ProfileSpec<ValuesOf<typeof attributes>, Record<never, never>, true> = defineProfileSpec({
  id: id("FindMeFollowMe"),
  attributes,
  verify({ profileName, BackupAddresses }) {
    checkAddressOfRecord(profileName);
    const wrong = BackupAddresses.find((address) => !/^(?:sips?|tel)$/.test(parseUri(address)?.scheme ?? ""));
    if (wrong !== undefined) {
      throw new Error(`BackupAddresses takes URIs such as sip:alice@example.com, not ${JSON.stringify(wrong)}`);
    }
  },
});

const ringFor = (ringTimeout: number): Ring => (request, target) => request.forward({ ...target, ringTimeout });

const FindMeFollowMeSbb = defineSbb({
  id: id("FindMeFollowMe"),
  uses: { ...routingUses, ...proxyingUses, followers: profileTable(FollowMeSpec, FMFM_SUBSCRIBERS) },
  state: () => ({ hunt: newHunt(), ringTimeout: 0, record: noRecord() }),
  on: [
    initial(Sip.Invite, {
      by: "activity",
      select: ({ local, message, target }, { uses }) =>
        local && message.to.tag === null && uses.followers.get(target.addressOfRecord) !== null,
    }, (sbb, request, activity) => {
      const profile = sbb.uses.followers.get(request.target.addressOfRecord);
      if (profile === null) return activity.detach();
      if (!validate(request) || (request.needsCredentials && !authorize(sbb.uses, request))) {
        return openRecord(sbb, request);
      }
      sbb.state.ringTimeout = profile.RingSeconds * 1000;
      const uris = [request.target, ...profile.BackupAddresses.map((address) => parseUri(address)!)];
      return locate(sbb, () => addressesOf(sbb.uses, uris), (find, failed) => {
        const targets = uris.flatMap((uri) => resolve(sbb.uses, uri, find));
        if (failed) refuseUnlocated(request);
        else if (!hunt(sbb.state.hunt, request, targets, ringFor(sbb.state.ringTimeout))) request.respond(480);
        openRecord(sbb, request);
      });
    }),
    on(Sip.Response, (sbb, response) => huntOn(sbb.state.hunt, sbb, response, ringFor(sbb.state.ringTimeout))),
    on(Sip.Outcome, (sbb, { status }) => noteProxiedOutcome(sbb, status)),
    on(Sip.ProxiedCallEnded, (sbb, end) => noteProxiedEnd(sbb, end)),
  ],
  onDeadline: (sbb) => abandonRecord(sbb),
  onRemove: (sbb) => closeRecord(sbb),
});

/** Rings a subscriber's own phones, and then each backup address in turn, until one answers. */
export const FindMeFollowMe: ServiceDefinition = defineService({ root: FindMeFollowMeSbb, priority: -10 });
