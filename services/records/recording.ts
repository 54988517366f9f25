// One record for each call. It grows in the SBB's state, and leaves that in the transaction that writes it, so nothing
// can write it twice.

import { CeratopsError, link, type Resolved, type Sbb } from "ceratops";
import { Cdr } from "ceratops/cdr";
import type { IncomingRequest, SipUri } from "ceratops/sip";
import { type CallRecord, CallRecordType, type EndCause } from "./call_record.ts";

/** What an SBB that records calls puts in its `uses`. */
export const recordingUses = { cdr: link(Cdr, "cdr") };

/** An entity that records its call. `record` is null before `openRecord`, and once it has been written. */
export type Recorder<U = unknown> = Sbb<{ record: CallRecord | null }, Resolved<typeof recordingUses> & U>;

/** A caller sends its INVITE again after these, with credentials or a longer session interval, as the same call. */
const TRY_AGAIN = [401, 407, 422];

export function noRecord(): CallRecord | null {
  return null;
}

/** The same text in a string of its own. A slice of a message would keep all of that in memory for the whole call. */
function copied(text: string): string {
  return ` ${text}`.slice(1);
}

/** RFC 3261 §19.1.1 lets a URI carry a password. */
function withoutPassword(uri: SipUri): string {
  return copied(String(uri).replace(/^(sips?:[^:@]*):[^@]*@/i, "$1@"));
}

/** Begins the record, if the request begins a call. Call it once the request has been answered or sent on. */
export function openRecord(sbb: Recorder, request: IncomingRequest): void {
  if (!request.follow()) return;
  const { message, target, identity } = request;
  const callee = withoutPassword(target);
  sbb.state.record = {
    call_id: copied(message.callId),
    caller: withoutPassword(message.from.uri),
    callee,
    start_time: sbb.now(),
    answer_time: undefined,
    end_time: undefined,
    status: undefined,
    end_cause: undefined,
    dialled: message.uri === target ? callee : withoutPassword(message.uri),
    source: request.source.address,
    identity: identity === null ? undefined : copied(identity),
    service: sbb.service.name,
    resumed: message.to.tag === null ? undefined : true,
  };
  // A CANCEL has overtaken the handler, and no outcome follows.
  if (request.cancelled) noteOutcome(sbb, 487);
}

/** The caller has had the final response. */
export function noteOutcome(sbb: Recorder, status: number, at: number = sbb.now()): void {
  const { record } = sbb.state;
  if (record === null) return;
  record.status = status;
  if (TRY_AGAIN.includes(status)) {
    sbb.state.record = null;
  } else if (status >= 300) {
    write(sbb, { ...record, end_cause: "UNANSWERED", end_time: sbb.now() });
  } else {
    // The outcome and the end come on different activities, and so in either order.
    record.answer_time = Math.min(at, record.end_time ?? Infinity);
    if (record.end_cause !== undefined) write(sbb, record);
  }
}

/** The call is over. Only the first cause counts. */
export function noteEnd(sbb: Recorder, cause: EndCause, at: number): void {
  const { record } = sbb.state;
  if (record === null || record.end_cause !== undefined) return;
  record.end_cause = cause;
  record.end_time = Math.max(at, record.answer_time ?? at);
  if (record.status !== undefined) write(sbb, record);
}

/** For `onRemove`. A record is still open then only if an operator or a shutdown has cut the entity's work short. */
export function closeRecord(sbb: Recorder): void {
  const { record } = sbb.state;
  if (record !== null) write(sbb, { ...record, end_cause: "INTERRUPTED", end_time: sbb.now() });
}

function write(sbb: Recorder, record: CallRecord): void {
  sbb.state.record = null;
  try {
    sbb.uses.cdr.write(CallRecordType.create(record));
  } catch (error) {
    // A rollback would also take back what the handler has done for the call, such as a BYE.
    if (!(error instanceof CeratopsError)) throw error;
    sbb.trace.severe("This call's record was refused: {}. {}", JSON.stringify(record), error.message);
  }
}
