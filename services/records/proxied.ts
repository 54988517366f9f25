// The record of a proxied call, whose end the node may never see.

import { field, setting } from "ceratops";
import type { ProxiedCallEnd } from "ceratops/sip";
import type { RoutingUses } from "../routing/targets.ts";
import { noteEnd, noteOutcome, type Recorder, recordingUses } from "./recording.ts";

/** What an SBB that proxies and records calls puts in its `uses`. */
export const proxyingUses = {
  ...recordingUses,
  MaxCallDuration: setting(field.integer({
    default: 86_400,
    min: 1,
    max: 31 * 86_400,
    description: "Seconds after which a call whose end was never seen gets its record",
  })),
};

type ProxyRecorder = Recorder<RoutingUses & { readonly MaxCallDuration: number }>;

const CAUSES = { caller: "CALLER", callee: "CALLEE", released: "RELEASED", expired: "EXPIRED", lost: "LOST" } as const;

export function noteProxiedOutcome(sbb: ProxyRecorder, status: number): void {
  // An INVITE with a To tag is a new call only if the callee takes it.
  if (status >= 300 && sbb.state.record?.resumed) sbb.state.record = null;
  noteOutcome(sbb, status);
  if (sbb.state.record === null) return;
  sbb.setDeadline(sbb.uses.MaxCallDuration * 1000);
  // Routing is over, and the call may last for hours.
  for (const location of sbb.uses.location) location.remove();
}

export function noteProxiedEnd(sbb: ProxyRecorder, { reason, at }: ProxiedCallEnd): void {
  noteEnd(sbb, CAUSES[reason], at);
}

/** For `onDeadline`. */
export function abandonRecord(sbb: ProxyRecorder): void {
  const { record } = sbb.state;
  if (record === null) return;
  sbb.trace.warning("No end of the call {} was seen within MaxCallDuration", JSON.stringify(record.call_id));
  noteEnd(sbb, "TOO_LONG", sbb.now());
}
