// SIPp scenarios whose calls do what a test tells them, when it tells them. A cue is a datagram with the call's Call-ID,
// and each phone logs a line for what it has seen through: the event, the call's name, and its own Call-ID.

import { toXml } from "../peers/sipp_steps.ts";

export type Cue = "DIAL" | "OFFER" | "HANGUP";
/** `offered` follows the 200 for a re-INVITE that the phone sent, and `answered` the ACK of one that it got. */
export type Progress = "up" | "offered" | "answered" | "ended";

const SDP = `Content-Type: application/sdp
Content-Length: [len]

v=0
o=- [call_number] [cseq] IN IP4 [media_ip]
s=-
c=IN IP4 [media_ip]
t=0 0
m=audio [media_port] RTP/AVP 0`;
const EMPTY = "Content-Length: 0\n";
const CONTACT = "Contact: <sip:phone@[local_ip]:[local_port]>";
const TAG = ";tag=[pid]-[call_number]";

const send = (attributes: string, ...lines: string[]) =>
  `<send ${attributes}><![CDATA[\n${lines.join("\n")}\n]]></send>`;
const act = (...actions: string[]) => `<action>${actions.join("")}</action>`;
const keep = (header: string, variable: string, pattern = "[^ ].*") =>
  `<ereg regexp="${pattern}" search_in="hdr" header="${header}:" assign_to="${variable}"/>`;
const log = (progress: Progress, next: string) =>
  `<nop next="${next}">${act(`<log message="${progress} [$name] [call_id]"/>`)}</nop>`;
const label = (id: string) => `<label id="${id}"/>`;

const head = (method: string, uri: string, parties: string) =>
  `${method} ${uri} SIP/2.0
Via: SIP/2.0/UDP [local_ip]:[local_port];branch=z9hG4bK-[pid]-[call_number]-[cseq]-${method}
Max-Forwards: 70
${parties}
Call-ID: [call_id]
CSeq: [cseq] ${method}
${CONTACT}`;

const ok = (to = "[last_To:]") =>
  `SIP/2.0 200 OK\n[last_Via:]\n[last_Record-Route:]\n[last_From:]\n${to}\n[last_Call-ID:]\n[last_CSeq:]\n${CONTACT}`;

const provisional = (transaction: string) => `<recv response="100" optional="true" response_txn="${transaction}"/>`;

/** A call that is up. `parties` has the From and To of this phone's requests. */
function established(parties: string): string[] {
  const request = (method: string) => `${head(method, "[next_url]", parties)}\n[routes]`;
  const reinvite = `<recv request="INVITE" optional="true" next="answer">${
    act(keep("CSeq", "asked", "[0-9]+"))
  }</recv>`;
  const isOlder = act(
    keep("CSeq", "acknowledged", "[0-9]+"),
    `<strcmp assign_to="difference" variable="asked" variable2="acknowledged"/>`,
    `<test assign_to="older" variable="difference" compare="not_equal" value="0"/>`,
  );
  return [
    label("idle"),
    `<recv request="OFFER" optional="true" next="offer"/>`,
    `<recv request="HANGUP" optional="true" next="hangup"/>`,
    reinvite,
    `<recv request="BYE"/>`,
    send("", ok(), EMPTY),
    log("ended", "over"),

    label("offer"),
    send(`retrans="500" start_txn="offer"`, request("INVITE"), SDP),
    provisional("offer"),
    `<recv response="200" response_txn="offer"/>`,
    send(`ack_txn="offer"`, request("ACK"), EMPTY),
    log("offered", "idle"),

    label("answer"),
    send(`retrans="500"`, ok(), SDP),
    // A node that adopts a call in the middle of a re-INVITE sends that anew, and acknowledges the first one too.
    label("unacknowledged"),
    reinvite,
    `<recv request="ACK" test="older" next="unacknowledged">${isOlder}</recv>`,
    log("answered", "idle"),

    label("hangup"),
    send(`retrans="500" start_txn="bye"`, request("BYE"), EMPTY),
    `<recv response="200" response_txn="bye"/>`,
    log("ended", "over"),

    label("over"),
    `<timewait milliseconds="8000"/>`,
  ];
}

const CALLER = `From: <sip:[$name]@localhost>${TAG}\nTo: <[$target]>`;

/** A `DIAL` begins a call to its To. The call's name is its Call-ID, and the callee finds that in From. */
export function callerScenario(host: string, port: number): string {
  return toXml([
    `<recv request="DIAL">${act(keep("Call-ID", "name"), keep("To", "target"))}</recv>`,
    `<nop>${act(`<setdest host="${host}" port="${port}" protocol="udp"/>`)}</nop>`,
    send(`retrans="500" start_txn="call"`, head("INVITE", "[$target]", CALLER), SDP),
    provisional("call"),
    `<recv response="200" response_txn="call" rrs="true">${act(keep("To", "remote"))}</recv>`,
    send(`ack_txn="call"`, head("ACK", "[next_url]", `${CALLER}[peer_tag_param]`), "[routes]", EMPTY),
    log("up", "idle"),
    ...established(CALLER.replace(/To: .*/, () => "To: [$remote]")),
  ]);
}

export function calleeScenario(): string {
  const kept = act(keep("From", "name", "call-[0-9]+"), keep("From", "remote"), keep("To", "local"));
  return toXml([
    `<recv request="INVITE" rrs="true">${kept}</recv>`,
    send(`retrans="500"`, ok(`[last_To:]${TAG}`), SDP),
    `<recv request="ACK"/>`,
    log("up", "idle"),
    ...established(`From: [$local]${TAG}\nTo: [$remote]`),
  ]);
}

/** A REGISTER for `bob`. It fails unless the 200 has a contact. */
export function registerScenario(headers: readonly string[]): string {
  const parties = `From: <sip:bob@localhost>${TAG}\nTo: <sip:bob@localhost>`;
  const listed = `<ereg regexp="sip:bob@" search_in="hdr" header="Contact:" check_it="true" assign_to="contact"/>`;
  return toXml([
    send(`retrans="500"`, head("REGISTER", "sip:localhost", parties).replace(`\n${CONTACT}`, ""), ...headers, EMPTY),
    `<recv response="200">${act(listed)}</recv>`,
    `<Reference variables="contact"/>`,
  ]);
}
