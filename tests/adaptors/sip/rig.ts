// The SIP adaptor in memory, with the bundled services or a service that the test scripts.

import assert from "node:assert/strict";
import { defineEvent, defineSbb, defineService, initial, link, on } from "ceratops";
import type { ServiceDefinition } from "ceratops";
import { recordCdrs } from "ceratops/cdr";
import { Sip, SipAdaptor } from "ceratops/sip";
import type { IncomingRequest, IncomingResponse, SipMessage, SipProperties, SipProvider } from "ceratops/sip";
import { addSipAdaptor, type PeerOptions, type SipPeer } from "ceratops/sip/testing";
import type { TestOptions } from "ceratops/testing";
import type { SipEntity } from "../../../adaptors/sip/adaptor.ts";
import { TestBed } from "../../../facilities/testing/test_runtime.ts";
import { B2BUA } from "../../../services/b2bua.ts";
import { Proxy } from "../../../services/proxy.ts";
import { Registrar } from "../../../services/registrar/registrar.ts";
import { SUBSCRIBERS, SubscriberSpec } from "../../../services/subscribers.ts";

/** The two services that carry calls. Proxy stays active beneath B2BUA, as on a node. */
export const CARRIERS = { Proxy: [Registrar, Proxy], B2BUA: [Registrar, Proxy, B2BUA] };

export const PASSWORD = "correct horse";

export function sdp(owner: string, version = 1) {
  return `v=0\r\no=${owner} 1 ${version} IN IP4 192.0.2.9\r\ns=-\r\nc=IN IP4 192.0.2.9\r\nt=0 0\r\nm=audio 4000 RTP/AVP 0\r\n`;
}

export const withSdp = (owner: string, version = 1) => ({ body: sdp(owner, version), contentType: "application/sdp" });

/** A request as its method, and a response as its status. */
export const namesOf = (messages: readonly SipMessage[]) =>
  messages.map((message) => "status" in message ? message.status as number : message.method);

export const seen = async (peer: SipPeer) => namesOf(await peer.takeAll());

/** The handlers of a scripted service. It has none for requests inside a dialog unless `inside` is given. */
export interface Script {
  opening?(request: IncomingRequest, sip: SipProvider): void | Promise<void>;
  inside?(request: IncomingRequest, sip: SipProvider): void;
  response?(response: IncomingResponse, sip: SipProvider): void;
}

export interface RigOptions extends TestOptions {
  properties?: Partial<SipProperties>;
  services?: readonly ServiceDefinition[];
  script?: Script;
}

const testId = (name: string) => ({ name, vendor: "Test", version: "1.0" });
const Act = defineEvent<number>({ id: testId("Act") });

export async function startRig({ properties, services = [], script, ...options }: RigOptions = {}) {
  const runtime = await TestBed.start(options);
  const network = await addSipAdaptor(runtime, properties);
  const domain = properties?.Domains?.[0] ?? "localhost";
  const cdrs = await recordCdrs(runtime);
  await runtime.createTable(SubscriberSpec, SUBSCRIBERS, { [`carol@${domain}`]: { Password: PASSWORD } });
  const { adaptors, kernel } = runtime.platform.runtime;
  const entity = adaptors.get("sip");
  const actions: ((sip: SipProvider) => void)[] = [];
  /** What the scripted service has been told, in order. */
  const heard: string[] = [];
  const scripted = defineService({
    root: defineSbb({
      id: testId("Scripted"),
      uses: { sip: link(SipAdaptor, "sip") },
      on: [
        initial(Act, { by: "activity" }, (sbb, index) => actions[index](sbb.uses.sip)),
        initial(
          script?.inside ? Sip.requests : [Sip.Invite, Sip.Subscribe, Sip.Refer, Sip.Message, Sip.OtherRequest],
          { by: "activity", select: ({ message }) => message.to.tag === null && script?.opening !== undefined },
          (sbb, request) => {
            if (request.fork === null) return script!.opening!(request, sbb.uses.sip);
            heard.push(request.method);
            script?.inside?.(request, sbb.uses.sip);
          },
        ),
        on(Sip.Response, (sbb, response) => {
          heard.push(`${response.status} ${response.method}`);
          script?.response?.(response, sbb.uses.sip);
        }),
        on(Sip.Cancelled, () => void heard.push("cancelled")),
        on(Sip.SessionEnded, (_, { reason }) => void heard.push(`ended ${reason}`)),
      ],
    }),
  });
  for (const service of script ? [scripted, ...services] : services) await runtime.deploy(service);

  const rig = {
    runtime,
    network,
    cdrs,
    entity,
    heard,
    scripted,
    get stack() {
      return (entity.host.adaptor as SipEntity).stack!;
    },
    peer: (user: string, options?: PeerOptions) => network.peer(user, options),
    advance: (milliseconds: number) => runtime.advance(milliseconds),
    counted: (name: string) => runtime.platform.usage.of({ kind: "adaptor", entity: "sip" }).read()[name],

    /** A peer that has registered. */
    async phone(user: string, options?: PeerOptions) {
      const peer = network.peer(user, options);
      await peer.register();
      return peer;
    },

    /** Runs a handler of the scripted service. */
    async act<T>(action: (sip: SipProvider) => T) {
      let result!: T;
      const activity = runtime.startActivity();
      await activity.fire(Act, actions.push((sip) => void (result = action(sip))) - 1);
      await activity.end();
      return result;
    },

    /** When each datagram that begins with `start` is sent to a peer from now on, in milliseconds from now. */
    timesOf(peer: SipPeer, start: string) {
      const [times, began, earlier] = [[] as number[], runtime.now(), network.onDatagram];
      network.onDatagram = (datagram) => {
        if (datagram.to.port === peer.port && datagram.text.startsWith(start)) times.push(runtime.now() - began);
        return earlier?.(datagram) ?? [0];
      };
      return times;
    },

    /** The timers that adaptors have running. */
    timers() {
      let count = 0;
      kernel.wheel.cancelWhere((timeout) => {
        if (timeout.constructor.name === "HostTimer") count++;
        return false;
      });
      return count;
    },

    /** After the transactions' timers have run out, nothing may be left but registrations. */
    async assertNothingLeft(wait = 70_000) {
      await runtime.advance(wait);
      const { activities, names, entities, transactions, staged } = runtime.census();
      const { servers, clients, dialogs } = rig.stack;
      const left = {
        activities: activities - names,
        entities,
        transactions,
        staged,
        servers: servers.size,
        clients: clients.size,
        dialogs: dialogs.size,
        timers: rig.timers(),
      };
      assert.deepEqual(Object.entries(left).filter(([, count]) => count !== 0), []);
      if (!options.allowErrors) assert.deepEqual(runtime.traces.filter(({ level }) => level === "severe"), []);
    },

    [Symbol.asyncDispose]: () => runtime.stop(),
  };
  return rig;
}

export type Rig = Awaited<ReturnType<typeof startRig>>;

/** Sets up a call through the node. It returns the INVITE that the callee got, and the 200 that the caller got. */
export async function connect(caller: SipPeer, callee: SipPeer, to = callee.uri) {
  caller.request("INVITE", to, withSdp("caller"));
  const invite = await callee.nextRequest("INVITE");
  callee.respond(invite, 200, withSdp("callee"));
  const ok = await caller.nextResponse(200, "INVITE");
  caller.ack(ok);
  await callee.nextRequest("ACK");
  return { invite, ok };
}

/** One party of a call through the node hangs up, and the other hears of it. It returns the BYE that arrived. */
export async function hangUp(party: SipPeer, dialog: Parameters<SipPeer["inDialog"]>[0], other: SipPeer) {
  party.inDialog(dialog, "BYE");
  const bye = await other.nextRequest("BYE");
  other.respond(bye, 200);
  await party.nextResponse(200, "BYE");
  return bye;
}
