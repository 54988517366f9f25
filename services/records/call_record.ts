import { type CdrMessageType, cdrSchema } from "ceratops/cdr";

/** Why a call is over. */
export type EndCause =
  | "UNANSWERED"
  | "CALLER"
  | "CALLEE"
  | "RELEASED"
  | "EXPIRED"
  | "LOST"
  | "TOO_LONG"
  | "INTERRUPTED";

/** The billing record of a call. Times are in milliseconds since 1970. */
export interface CallRecord {
  call_id: string;
  caller: string;
  callee: string;
  start_time: number;
  answer_time?: number;
  end_time?: number;
  status?: number;
  end_cause?: EndCause;
  dialled: string;
  source: string;
  identity?: string;
  service: string;
  resumed?: true;
}

export const CallRecordType: CdrMessageType<CallRecord> = cdrSchema(`
  syntax = "proto2";
  package ceratops;

  message CallRecord {
    enum EndCause {
      UNANSWERED = 1;
      CALLER = 2;
      CALLEE = 3;
      RELEASED = 4;
      EXPIRED = 5;
      LOST = 6;
      TOO_LONG = 7;
      INTERRUPTED = 8;
    }
    optional string call_id = 1;
    optional string caller = 2;
    optional string callee = 3;
    optional int64 start_time = 4;
    optional int64 answer_time = 5;
    optional int64 end_time = 6;
    optional uint32 status = 7;
    optional EndCause end_cause = 8;
    optional string dialled = 9;
    optional string source = 10;
    optional string identity = 11;
    optional string service = 12;
    optional bool resumed = 13;
  }
`).message<CallRecord>("ceratops.CallRecord");
