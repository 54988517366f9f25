// The bundled services on a SIP network in memory, with phones to call them.

import assert from "node:assert/strict";
import type { ServiceDefinition } from "ceratops";
import { recordCdrs } from "ceratops/cdr";
import type { SipMessage, SipProperties, SipResponse } from "ceratops/sip";
import { addSipAdaptor, type MessageOptions, type PeerOptions, type SipPeer } from "ceratops/sip/testing";
import { startTestRuntime, type TestRuntime } from "ceratops/testing";
import { Registrar } from "../../services/registrar/registrar.ts";
import { SUBSCRIBERS, SubscriberSpec } from "../../services/subscribers.ts";

/** The options of a peer outside the trusted networks. */
export const OUTSIDE = { address: "198.51.100.7" };

export function sdp(owner: string, version = 1) {
  return `v=0\r\no=${owner} 1 ${version} IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\nm=audio 4000 RTP/AVP 0\r\n`;
}

/** The method of each request, and the status of each response, that has come to a peer. */
export async function heard(peer: SipPeer) {
  return (await peer.takeAll()).map((message: SipMessage) => (message as SipResponse).status ?? message.method);
}

interface Setup {
  /** Deployed beside the Registrar, each with its settings. */
  services?: (ServiceDefinition | [ServiceDefinition, Record<string, unknown>])[];
  registrar?: Record<string, unknown>;
  sip?: Partial<SipProperties>;
  allowErrors?: boolean;
}

async function open(runtime: TestRuntime, setup: Setup) {
  const network = await addSipAdaptor(runtime, { ListeningPoints: "0.0.0.0:5060/[udp|tcp]", ...setup.sip });
  const subscribers = await runtime.createTable(SubscriberSpec, SUBSCRIBERS);
  const cdrs = await recordCdrs(runtime);
  await runtime.deploy(Registrar, setup.registrar);
  for (const service of setup.services ?? []) {
    await (Array.isArray(service) ? runtime.deploy(...service) : runtime.deploy(service));
  }
  const peers: SipPeer[] = [];
  const peer = (user: string, options?: PeerOptions) => {
    peers.push(network.peer(user, options));
    return peers.at(-1)!;
  };
  /** A peer that has registered. */
  const phone = async (user: string, contactParameters = "") => {
    const made = peer(user);
    await made.register({ headers: { Contact: `<${made.contact}>${contactParameters}` } });
    return made;
  };
  return { runtime, network, cdrs, subscribers, peers, peer, phone, alice: peer("alice") };
}

export type Office = Awaited<ReturnType<typeof open>>;

/** A test that also fails if a peer got a message that it did not expect, or if anything but registrations is left. */
export function scenario(name: string, setup: Setup, play: (office: Office) => Promise<unknown>) {
  Deno.test(name, async () => {
    await using runtime = await startTestRuntime({ allowErrors: setup.allowErrors });
    const office = await open(runtime, setup);
    await play(office);
    // Long enough for every transaction to finish.
    await runtime.advance(40_000);
    for (const peer of office.peers) assert.deepEqual(await heard(peer), [], `${peer.contact} got more`);
    const { names, ...rest } = runtime.census();
    assert.deepEqual(rest, { activities: names, entities: 0, transactions: 0, timers: 0, staged: 0 });
    await runtime.advance(3_600_000);
    assert.deepEqual(Object.entries(runtime.census()).filter(([, count]) => count > 0), []);
  });
}

export function invite(caller: SipPeer, to: string, headers?: MessageOptions["headers"]) {
  return caller.request("INVITE", to, { body: sdp("caller"), headers });
}

/** The caller gets this failure of its INVITE. */
export async function fails(caller: SipPeer, status: number) {
  const response = await caller.nextResponse(status, "INVITE");
  caller.ack(response);
  return response;
}

/** The callee's phone gets an INVITE, and rings. */
export async function rings(caller: SipPeer, callee: SipPeer) {
  const offer = await callee.nextRequest("INVITE");
  callee.respond(offer, 180);
  await caller.nextResponse(180);
  return offer;
}

type Offer = Awaited<ReturnType<typeof rings>>;

export async function refuses(callee: SipPeer, status: number, offer?: Offer, options?: MessageOptions) {
  offer ??= await callee.nextRequest("INVITE");
  callee.respond(offer, status, options);
  await callee.nextRequest("ACK");
  return offer;
}

export async function isCancelled(callee: SipPeer, offer: Offer) {
  const cancel = await callee.nextRequest("CANCEL");
  callee.respond(cancel, 200);
  await refuses(callee, 487, offer);
  return cancel;
}

/** The callee answers, and the caller acknowledges. */
export async function answers(caller: SipPeer, callee: SipPeer, offer?: Offer, headers?: MessageOptions["headers"]) {
  offer ??= await callee.nextRequest("INVITE");
  callee.respond(offer, 200, { body: sdp("callee"), headers });
  const answer = await caller.nextResponse(200, "INVITE");
  caller.ack(answer);
  await callee.nextRequest("ACK");
  return { offer, answer };
}

/** A request inside a dialog reaches the other party, and its response comes back. */
export async function exchange(
  from: SipPeer,
  dialog: Offer | SipResponse,
  to: SipPeer,
  method: string,
  options?: MessageOptions,
  { status = 200, ...reply }: MessageOptions & { status?: number } = {},
) {
  from.inDialog(dialog, method, options);
  const request = await to.nextRequest(method);
  to.respond(request, status, reply);
  return { request, response: await from.nextResponse(status, method) };
}

/** The callee answers, and then the caller hangs up. */
export async function talks(caller: SipPeer, callee: SipPeer, offer?: Offer) {
  const call = await answers(caller, callee, offer);
  await exchange(caller, call.answer, callee, "BYE");
  return call;
}
